import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import { RateLimitError } from 'callwrap';
import type { Response } from 'express';

/** Nest answers 500 to an error that it does not know. */
@Catch(RateLimitError)
export class RateLimitFilter implements ExceptionFilter {
  catch(error: RateLimitError, host: ArgumentsHost): void {
    host
      .switchToHttp()
      .getResponse<Response>()
      .status(429)
      .set('retry-after', String(Math.ceil(error.retryAfterMs / 1000)))
      .json({ message: 'Too many requests' });
  }
}
