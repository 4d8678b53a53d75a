import {
  type ArgumentsHost,
  Catch,
  type ExceptionFilter,
  HttpException,
  type Type,
} from '@nestjs/common';
import { type AbstractHttpAdapter, BaseExceptionFilter } from '@nestjs/core';
import { httpAnswer } from '../http/answer.js';

/** `@Catch` uses `instanceof`, so this matches exactly the errors that `httpAnswer` knows. */
const HasAnswer = { [Symbol.hasInstance]: (error: unknown): boolean => Boolean(httpAnswer(error)) };

/** A filter whose `@Catch` lists no types catches everything. */
function catches(filter: ExceptionFilter, error: Error): boolean {
  const types: Type[] = Reflect.getMetadata('__filterCatchExceptions__', filter.constructor) ?? [];
  return types.length === 0 || types.some((type) => error instanceof type);
}

/**
 * Turns a policy's error into an `HttpException`. It goes before the application's global filters,
 * since one that catches everything would answer 500, and lets them write the response.
 */
export class PolicyFilter implements ExceptionFilter {
  /** `others` are the application's global filters, in the order in which Nest tries them. */
  constructor(
    readonly adapter: AbstractHttpAdapter,
    readonly others: readonly ExceptionFilter[],
  ) {}

  catch(error: Error, host: ArgumentsHost): unknown {
    const answer = host.getType() === 'http' && httpAnswer(error);
    if (!answer) return this.#passOn(error, host);
    const exception = new HttpException({ ...answer.body }, answer.status, { cause: error });
    // A filter that catches the error but not the `HttpException` was written for this error.
    const own = this.others.find((filter) => catches(filter, error) && !catches(filter, exception));
    if (own) return own.catch(error, host);

    const response: unknown = host.switchToHttp().getResponse();
    if (!this.adapter.isHeadersSent(response)) {
      for (const header of Object.entries(answer.headers))
        this.adapter.setHeader(response, ...header);
    }
    const general = this.others.find((filter) => catches(filter, exception));
    return (general ?? new BaseExceptionFilter(this.adapter)).catch(exception, host);
  }

  /** GraphQL and microservices have no HTTP status. There, `undefined` leaves the error to Nest. */
  #passOn(error: Error, host: ArgumentsHost): unknown {
    return this.others.find((other) => catches(other, error))?.catch(error, host);
  }
}

Catch(HasAnswer as unknown as Type)(PolicyFilter);
