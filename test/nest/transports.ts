// Starts the handlers of `src/transports.ts` on real transports. Each function takes the modules to
// import, and returns the application and `ask`, which resolves to what a client receives.
import { once } from 'node:events';
import { join } from 'node:path';
import { ApolloServerPluginUsageReportingDisabled } from '@apollo/server/plugin/disabled';
import { ApolloDriver } from '@nestjs/apollo';
import { BullModule, getQueueToken } from '@nestjs/bullmq';
import { NestFactory } from '@nestjs/core';
import { GraphQLModule } from '@nestjs/graphql';
import { ClientProxyFactory, GrpcExceptionFilter, Transport } from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { lastValueFrom } from 'rxjs';
import { WebSocket } from 'ws';
import { waitFor } from '../../scripts/jaeger/src/query.js';
import { freePort } from '../support/ports.js';
import { HOST, startRedis } from '../support/redis.js';
import {
  Desk,
  DeskController,
  DeskGateway,
  DeskProcessor,
  DeskResolver,
} from './dist/transports.js';

const QUESTION = { text: 'hello' };
const OPTIONS = { logger: false, abortOnError: false, forceCloseConnections: true } as const;

const rootWith = (imports, providers = [], controllers = []) => ({
  module: class Root {},
  imports,
  providers: [Desk, ...providers],
  controllers,
});

/** A microservice with no HTTP adapter. */
export async function overGrpc(context, imports, method = 'ask') {
  const url = `${HOST}:${await freePort()}`;
  const protoPath = join(import.meta.dirname, 'desk.proto');
  // The channel would otherwise go through a proxy that the environment names.
  const channelOptions = { 'grpc.enable_http_proxy': 0 };
  const options = { url, protoPath, package: 'desk', channelOptions };
  const transport = { transport: Transport.GRPC, options } as const;
  const root = rootWith(imports, [], [DeskController]);
  const app = await NestFactory.createMicroservice(root, { ...OPTIONS, ...transport });
  app.useGlobalFilters(new GrpcExceptionFilter());
  await app.listen();
  const client = ClientProxyFactory.create(transport);
  context.after(() => client.close());
  context.after(() => app.close());
  const call = () => lastValueFrom(client.getService('Desk')[method](QUESTION));
  return { app, call, ask: () => call().catch(({ code, details }) => ({ code, details })) };
}

/** A microservice that joins a running HTTP application, and so inherits its global filters. */
export async function overTcp(context, imports) {
  const options = { host: HOST, port: await freePort() };
  const transport = { transport: Transport.TCP, options } as const;
  const app = await NestFactory.create(rootWith(imports, [], [DeskController]), OPTIONS);
  await app.init();
  await app.connectMicroservice(transport, { inheritAppConfig: true }).listen();
  const client = ClientProxyFactory.create(transport);
  context.after(() => client.close());
  context.after(() => app.close());
  return { app, ask: () => lastValueFrom(client.send('tell', QUESTION)).catch((reply) => reply) };
}

export async function overWebSocket(context, imports) {
  const app = await NestFactory.create(rootWith(imports, [DeskGateway]), OPTIONS);
  await app.useWebSocketAdapter(new WsAdapter(app)).listen(0, HOST);
  const socket = new WebSocket(await app.getUrl());
  context.after(() => socket.close());
  context.after(() => app.close());
  await once(socket, 'open');
  const ask = async () => {
    socket.send(JSON.stringify({ event: 'ask', data: QUESTION }));
    return JSON.parse((await once(socket, 'message'))[0]);
  };
  return { app, ask };
}

export async function overGraphQL(context, imports) {
  const graphql = GraphQLModule.forRoot({
    driver: ApolloDriver,
    autoSchemaFile: true,
    playground: false,
    graphiql: false,
    preserveHttpStatusForExecutionErrors: false,
    includeStacktraceInErrorResponses: false,
    plugins: [ApolloServerPluginUsageReportingDisabled()],
  });
  const app = await NestFactory.create(rootWith([graphql, ...imports], [DeskResolver]), OPTIONS);
  context.after(() => app.close());
  await app.listen(0, HOST);
  const ask = async () => {
    const response = await fetch(`${await app.getUrl()}/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query: `{ ask(text: "${QUESTION.text}") { text size } }` }),
    });
    return { status: response.status, ...(await response.json()) };
  };
  return { app, ask };
}

/** Its `ask` resolves once the worker has let go of the job, to what Redis then holds of it. */
export async function overBullMQ(context, imports) {
  const redis = await startRedis();
  const bull = [
    BullModule.forRoot({ connection: { host: HOST, port: redis.port } }),
    BullModule.registerQueue({ name: 'desk' }),
  ];
  const root = rootWith([...bull, ...imports], [DeskProcessor]);
  const app = await NestFactory.createApplicationContext(root, OPTIONS);
  context.after(() => app.close().finally(redis.stop));
  const queue = app.get(getQueueToken('desk'));
  const ask = async () => {
    const { id } = await queue.add('ask', QUESTION);
    await waitFor('the job', async () => !/^(waiting|active)$/.test(await queue.getJobState(id)));
    const { returnvalue, failedReason, attemptsMade } = await queue.getJob(id);
    return { state: await queue.getJobState(id), returnvalue, failedReason, attemptsMade };
  };
  return { app, ask, queue };
}
