/** The part of Standard Schema v1 that `validate` uses. zod, valibot and arktype schemas have it. */
export interface StandardSchema {
  readonly '~standard': {
    readonly version: 1;
    readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult>;
  };
}

export interface SchemaResult {
  readonly value?: unknown;
  readonly issues?: readonly SchemaIssue[] | undefined;
}

export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** Some libraries' schemas are functions, so check this before treating one as a predicate. */
export function isSchema(rule: unknown): rule is StandardSchema {
  return typeof (rule as StandardSchema | undefined)?.['~standard']?.validate === 'function';
}
