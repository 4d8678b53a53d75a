export { type Authorize, type AuthorizeOptions, authorize } from './authorize.js';
export { ForbiddenError, ValidationError, type ValidationIssue } from './errors.js';
export type { StandardSchema } from './standard-schema.js';
export { type Validate, type ValidateOptions, validate } from './validate.js';
