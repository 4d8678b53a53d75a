// Loads the packages that sdk-node depends on. They are resolved from its folder, which strict
// package managers also allow. This file is CommonJS so that Jest can run it without a transform.
import nodeModule = require('node:module');

/** Loads the last of these `@opentelemetry` packages, resolving each from the one before it. */
function load(...names: string[]): ReturnType<NodeJS.Require> {
  const file = names.reduce(
    (from, name) => nodeModule.createRequire(from).resolve(`@opentelemetry/${name}`),
    require.resolve('@opentelemetry/sdk-node'),
  );
  return require(file);
}

export = { load };
