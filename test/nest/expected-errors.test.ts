import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { ApolloServerErrorCode } from '@apollo/server/errors';
import { status } from '@grpc/grpc-js';
import * as apollo from '@nestjs/apollo';
import { BadGatewayException, NotFoundException } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { GrpcException, KafkaRetriableException, RpcException } from '@nestjs/microservices';
import { WsException } from '@nestjs/websockets';
import { SpanStatusCode } from '@opentelemetry/api';
import * as bullmq from 'bullmq';
import { configure, RateLimitError, traced } from 'callwrap';
import { CallwrapModule } from 'callwrap/nest';
import { captureTelemetry } from 'callwrap/testing';
import { GraphQLError } from 'graphql';

const errorWith = (fields) => Object.assign(new Error('No'), fields);
const graphQL = (extensions) => new GraphQLError('No', { extensions });
/** What Mercurius's `ErrorWithProps` makes. */
const withProps = (extensions, statusCode = 200) => errorWith({ extensions, statusCode });

function subclassOf(Base, ...args) {
  class Custom extends Base {
    name = 'Custom';
  }
  return new Custom(...args);
}

class OwnReply extends RpcException {
  getError = () => ({ code: status.ALREADY_EXISTS });
}

const EXPECTED = {
  'an RpcException with a code by name': new RpcException({ code: 'NOT_FOUND' }),
  "an RpcException with gRPC's code as status": new RpcException({ status: status.NOT_FOUND }),
  'an RpcException with a statusCode': new RpcException({ status: 'error', statusCode: 422 }),
  'an RpcException around a 404': new RpcException(new NotFoundException()),
  'a subclass of RpcException': subclassOf(RpcException, { code: status.ABORTED }),
  'a subclass with its own getError': new OwnReply('No'),
  'a WsException with an object': new WsException({ reason: 'full' }),
  'a WsException with a number of its own': new WsException({ code: 2 }),
  'a WsException with a close code': new WsException({ code: 1008 }),
  'a WsException around a 404': new WsException(new NotFoundException()),
  'a subclass of WsException': subclassOf(WsException, 'No'),
  "Apollo's AuthenticationError": new apollo.AuthenticationError('No'),
  "Apollo's ValidationError": new apollo.ValidationError('No'),
  'a subclass of GraphQLError': subclassOf(apollo.UserInputError, 'No'),
  "a GraphQLError with HTTP's name": graphQL({ code: 'CONFLICT' }),
  'a code of its own with a 404': graphQL({ code: 'NO_BOOK', http: { status: 404 } }),
  'ErrorWithProps with a code': withProps({ code: 'BAD_USER_INPUT' }),
  'ErrorWithProps with a 404': withProps(undefined, 404),
  "Mercurius's validation error": errorWith({ code: 'MER_ERR_GQL_VALIDATION', statusCode: 400 }),
  'a DelayedError with a message': new bullmq.DelayedError('Later'),
  'a subclass of WaitingError': subclassOf(bullmq.WaitingError, 'Later'),
  'an error named WaitingChildrenError': errorWith({ name: 'WaitingChildrenError' }),
  "a subclass of BullMQ's RateLimitError": subclassOf(bullmq.RateLimitError),
};

const FAILURES = {
  'an RpcException with a string': new RpcException('NOT_FOUND'),
  'an RpcException with a code of its own': new RpcException({ code: 'constructor' }),
  'an RpcException whose codes disagree': new RpcException({ code: status.INTERNAL, status: 404 }),
  'an RpcException around a 502': new RpcException(new BadGatewayException()),
  "an RpcException around a client's error": new RpcException(errorWith({ status: 404 })),
  'a KafkaRetriableException': new KafkaRetriableException({ code: status.ABORTED }),
  'a WsException with a 503': new WsException({ status: 503 }),
  'a WsException with INTERNAL': new WsException({ code: 'INTERNAL' }),
  'a GraphQLError with a code of its own': graphQL({ code: 'NO_BOOK' }),
  'a GraphQLError whose codes disagree': graphQL({ code: 'FORBIDDEN', http: { status: 500 } }),
  "an Apollo data source's 401": graphQL({
    code: 'UNAUTHENTICATED',
    response: { url: 'http://127.0.0.1/books', status: 401 },
  }),
  'ErrorWithProps with its default status': withProps({ id: 7 }),
  "Mercurius's error for wrong options": errorWith({ code: 'MER_ERR_INVALID_OPTS' }),
  "an HTTP client's 404": errorWith({ code: 'NOT_FOUND', status: 404, statusCode: 404 }),
  "a ClientProxy's rejection": { code: status.NOT_FOUND, message: 'No' },
  "a GraphQL client's entry of errors": { message: 'No', extensions: { code: 'FORBIDDEN' } },
  'an UnrecoverableError': new bullmq.UnrecoverableError(),
  "BullMQ's RateLimitError with a message": new bullmq.RateLimitError('Slow down'),
  "callwrap's RateLimitError": new RateLimitError('vendor', 1000),
  'a name that only ends alike': errorWith({ name: 'PaymentDelayedError' }),
  null: null,
  'a string': 'bullmq:movedToDelayed',
};

function isExpected(error): boolean {
  using t = captureTelemetry();
  const fail = traced(function fail() {
    throw error;
  });
  assert.throws(fail, (thrown) => thrown === error);
  return t.spans()[0].status.code !== SpanStatusCode.ERROR;
}

describe('with CallwrapModule', () => {
  let app;
  before(async () => {
    configure({ expected: (error) => error?.isMine });
    const root = { module: class Root {}, imports: [CallwrapModule.forRoot()] };
    app = await NestFactory.createApplicationContext(root, { logger: false });
  });
  after(() => app.close());

  for (const [title, error] of Object.entries(EXPECTED)) {
    it(`${title} is expected`, () => assert.equal(isExpected(error), true));
  }

  for (const [title, error] of Object.entries(FAILURES)) {
    it(`${title} is a failure`, () => assert.equal(isExpected(error), false));
  }

  it("the gRPC codes that fail are those that fail a server's span in OpenTelemetry", () => {
    const codes = Array.from({ length: 16 }, (_, i) => i + 1);
    for (const make of [
      (code) => new RpcException({ code }),
      (code) => new GrpcException('', code),
    ]) {
      assert.deepEqual(
        codes.filter((code) => !isExpected(make(code))).map((code) => status[code]),
        ['UNKNOWN', 'DEADLINE_EXCEEDED', 'UNIMPLEMENTED', 'INTERNAL', 'UNAVAILABLE', 'DATA_LOSS'],
      );
    }
  });

  it("INTERNAL_SERVER_ERROR is the only one of Apollo's codes that fails", () => {
    assert.deepEqual(
      Object.values(ApolloServerErrorCode).filter((code) => !isExpected(graphQL({ code }))),
      ['INTERNAL_SERVER_ERROR'],
    );
  });

  it('no getter of an unknown error runs', (context) => {
    const get = context.mock.fn();
    const error = new Error('No');
    for (const key of ['extensions', 'getError', 'getCode', 'initMessage', 'code', 'statusCode']) {
      Object.defineProperty(error, key, { get });
    }
    assert.deepEqual([isExpected(error), get.mock.callCount()], [false, 0]);
  });

  it("a getError that throws leaves the decision to the application's rule", () => {
    const broken = (isMine) =>
      Object.assign(new RpcException('No'), { isMine, getError: () => JSON.parse('') });
    assert.deepEqual([isExpected(broken(false)), isExpected(broken(true))], [false, true]);
  });
});
