// These types are structural, so that neither the frameworks nor their types need be installed.
import { httpAnswer } from './answer.js';

interface ExpressResponse {
  readonly headersSent: boolean;
  set(headers: Record<string, string>): unknown;
  status(code: number): { json(body: object): unknown };
}

interface FastifyReply {
  headers(headers: Record<string, string>): unknown;
  code(code: number): { send(body: object): unknown };
}

/** For `app.use`, after the routes. Any other error goes on to the next handler. */
export function expressErrorHandler(
  error: unknown,
  _request: unknown,
  response: ExpressResponse,
  next: (error: unknown) => void,
): void {
  const answer = httpAnswer(error);
  if (answer && !response.headersSent) {
    response.set(answer.headers);
    response.status(answer.status).json(answer.body);
  } else {
    next(error);
  }
}

/** For `app.setErrorHandler`. Any other error goes on to the parent's handler, or Fastify's own. */
export function fastifyErrorHandler(error: unknown, _request: unknown, reply: FastifyReply): void {
  const answer = httpAnswer(error);
  if (!answer) throw error;
  reply.headers(answer.headers);
  reply.code(answer.status).send(answer.body);
}
