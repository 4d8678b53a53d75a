import assert from 'node:assert/strict';
import { afterEach, beforeEach, describe, it } from 'node:test';
import { status } from '@grpc/grpc-js';
import { ForbiddenError, UserInputError } from '@nestjs/apollo';
import { Logger } from '@nestjs/common';
import { GrpcInternalException, GrpcNotFoundException, RpcException } from '@nestjs/microservices';
import { WsException } from '@nestjs/websockets';
import { SpanStatusCode } from '@opentelemetry/api';
import {
  DelayedError,
  UnrecoverableError,
  WaitingChildrenError,
  WaitingError,
  Worker,
} from 'bullmq';
import { circuitBreaker, RateLimitError, timed } from 'callwrap';
import { CallwrapModule } from 'callwrap/nest';
import { captureTelemetry } from 'callwrap/testing';
import { GraphQLError } from 'graphql';
import { skipWithoutRedis } from '../support/redis.js';
import { Desk } from './dist/transports.js';
import { names } from './serve.js';
import { overBullMQ, overGraphQL, overGrpc, overTcp, overWebSocket } from './transports.js';

let t;
beforeEach(() => {
  t = captureTelemetry();
});
afterEach(() => t.restore());

const failed = () => t.spans().filter((span) => span.status.code === SpanStatusCode.ERROR);
const errorLines = () => t.logs().filter(({ level }) => level >= 50);
const withCircuit = () => [CallwrapModule.forRoot({ decorate: [timed, circuitBreaker()] })];
const raise = (error) => () => Promise.reject(error);
const graphQLError = (extensions) => raise(new GraphQLError('No', { extensions }));

const AN_HOUR = 3_600_000;

async function delay(_, job) {
  await job.moveToDelayed(Date.now() + AN_HOUR, job.token);
  throw new DelayedError();
}

async function waitForChild(_, job, queue) {
  const parent = { id: job.id, queue: job.queueQualifiedName };
  await queue.add('child', {}, { parent, delay: AN_HOUR });
  await job.moveToWaitingChildren(job.token);
  throw new WaitingChildrenError();
}

/** Throws on a job's first run, after `prepare`. BullMQ then runs the job again. */
const firstRun = (prepare, error) => async (question, job) => {
  if (job.attemptsStarted > 1) return question;
  await prepare(job);
  throw error;
};

const GRPC = {
  success: { text: 'HELLO' },
  answers: {
    'an RpcException with NOT_FOUND': [
      raise(new RpcException({ code: status.NOT_FOUND, message: 'No' })),
      { code: status.NOT_FOUND, details: 'No' },
    ],
    'a GrpcNotFoundException': [raise(new GrpcNotFoundException()), { code: status.NOT_FOUND }],
  },
  faults: {
    'an RpcException with UNAVAILABLE': [
      raise(new RpcException({ code: status.UNAVAILABLE, message: 'No' })),
      { code: status.UNAVAILABLE },
    ],
    'an RpcException with no code': [raise(new RpcException('No')), { code: status.UNKNOWN }],
    'a GrpcInternalException': [raise(new GrpcInternalException()), { code: status.INTERNAL }],
  },
};

/** Each of `answers` and `faults` is what the desk does, and part of what the client then receives. */
const TRANSPORTS = {
  gRPC: { ...GRPC, start: overGrpc, handlers: ['DeskController.ask'] },
  'a gRPC stream': {
    ...GRPC,
    start: (context, imports) => overGrpc(context, imports, 'watch'),
    handlers: ['DeskController.watch'],
  },
  'TCP, in a hybrid application': {
    start: overTcp,
    handlers: ['DeskController.tell'],
    success: 'HELLO',
    answers: {
      'an RpcException with 404': [raise(new RpcException({ status: 404 })), { status: 404 }],
    },
    faults: {
      'an RpcException with 503': [raise(new RpcException({ status: 503 })), { status: 503 }],
    },
  },
  WebSocket: {
    start: overWebSocket,
    handlers: ['DeskGateway.ask'],
    success: 'HELLO',
    answers: { 'a WsException': [raise(new WsException('No')), { data: { message: 'No' } }] },
    faults: {
      'a WsException around an error': [
        raise(new WsException(new TypeError('Bug'))),
        { data: { message: 'Internal server error' } },
      ],
    },
  },
  GraphQL: {
    start: overGraphQL,
    handlers: ['DeskResolver.ask', 'DeskResolver.size'],
    success: { status: 200, data: { ask: { text: 'HELLO', size: 5 } } },
    answers: {
      'a UserInputError': [
        raise(new UserInputError('No')),
        { errors: [{ extensions: { code: 'BAD_USER_INPUT' } }] },
      ],
      'a ForbiddenError': [
        raise(new ForbiddenError('No')),
        { errors: [{ extensions: { code: 'FORBIDDEN' } }] },
      ],
      'an error with the status 409': [graphQLError({ http: { status: 409 } }), { status: 409 }],
    },
    faults: {
      'an error with no code': [
        graphQLError({}),
        { errors: [{ extensions: { code: 'INTERNAL_SERVER_ERROR' } }] },
      ],
    },
  },
  BullMQ: {
    skip: skipWithoutRedis,
    start: overBullMQ,
    handlers: ['DeskProcessor.process'],
    success: { state: 'completed', returnvalue: 'HELLO', failedReason: undefined, attemptsMade: 1 },
    answers: {
      'a DelayedError': [delay, { state: 'delayed', attemptsMade: 0 }],
      'a WaitingChildrenError': [waitForChild, { state: 'waiting-children', attemptsMade: 0 }],
      'a WaitingError': [
        firstRun((job) => job.moveToWait(job.token), new WaitingError()),
        { state: 'completed', attemptsMade: 1 },
      ],
      "the worker's RateLimitError": [
        firstRun(() => {}, Worker.RateLimitError()),
        { state: 'completed', attemptsMade: 1 },
      ],
    },
    faults: {
      'an UnrecoverableError': [
        raise(new UnrecoverableError('No')),
        { state: 'failed', failedReason: 'No' },
      ],
    },
  },
};

for (const [transport, row] of Object.entries(TRANSPORTS)) {
  const { start, handlers, success, answers, faults, skip = false } = row;

  /** Starts the application with this action at its desk. */
  async function startWith(context, imports, action) {
    const started = await start(context, imports);
    started.app.get(Desk).action = (question, job) => action(question, job, started.queue);
    return started;
  }

  /** What the client receives from the application without the module. */
  async function plainReply(context, action) {
    return (await startWith(context, [], action)).ask();
  }

  describe(`CallwrapModule over ${transport}`, { skip }, () => {
    it('traces the handlers, with their provider beneath', async (context) => {
      const { ask } = await start(context, withCircuit());
      assert.deepEqual(await ask(), success);
      assert.deepEqual(names(t), ['Desk.answer', ...handlers]);
      const [provider, handler] = t.spans();
      assert.equal(provider.parentSpanContext.spanId, handler.spanContext().spanId);
    });

    for (const [title, [action, part]] of Object.entries(answers)) {
      it(`takes ${title} for an answer, and keeps a circuit closed`, async (context) => {
        const reply = await plainReply(context, action);
        assert.partialDeepStrictEqual(reply, part);
        const { ask } = await startWith(context, withCircuit(), action);
        for (let i = 0; i < 11; i++) assert.deepEqual(await ask(), reply);
        assert.ok(t.spans('Desk.answer').length >= 11);
        assert.deepEqual([failed(), errorLines()], [[], []]);
      });
    }

    for (const [title, [action, part]] of Object.entries(faults)) {
      it(`takes ${title} for a failure, and opens a circuit`, async (context) => {
        const reply = await plainReply(context, action);
        assert.partialDeepStrictEqual(reply, part);
        const { ask } = await startWith(context, withCircuit(), action);
        assert.deepEqual(await ask(), reply);
        assert.deepEqual([failed().length, errorLines().length], [2, 1]);
        for (let i = 0; i < 10; i++) await ask();
        assert.ok(t.spans('Desk.answer').length < 11);
      });
    }

    it("leaves a policy's error to Nest, which answers and logs as without it", async (context) => {
      const { mock } = context.mock.method(Logger.prototype, 'error', () => {});
      const action = raise(new RateLimitError('vendor', 1000));
      const logged = () => mock.calls.map((call) => [call.this.context, ...call.arguments]);
      const plain = [await plainReply(context, action), logged()];
      mock.resetCalls();
      const { ask } = await startWith(context, withCircuit(), action);
      assert.deepEqual([await ask(), logged()], plain);
    });
  });
}

it("takes another gRPC service's NOT_FOUND for a failure, wrapped or not", async (context) => {
  const other = await overGrpc(context, []);
  other.app.get(Desk).action = raise(new GrpcNotFoundException());
  const error = await other.call().catch((error) => error);
  assert.equal(error.code, status.NOT_FOUND);

  const { app, ask } = await overGrpc(context, withCircuit());
  for (const thrown of [error, new RpcException(error)]) {
    app.get(Desk).action = raise(thrown);
    await ask();
  }
  assert.equal(failed().length, 4);
});
