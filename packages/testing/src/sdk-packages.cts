// Loads the parts of the SDK that sdk-node depends on, from its folder, which strict package
// managers allow too. This is CommonJS so that Jest can run it as it stands.
import nodeModule = require('node:module');

/** Gives the last of these packages of `@opentelemetry`, each a dependency of the one before. */
function load<T>(...names: string[]): T {
  const file = names.reduce(
    (from, name) => nodeModule.createRequire(from).resolve(`@opentelemetry/${name}`),
    require.resolve('@opentelemetry/sdk-node'),
  );
  return require(file);
}

export = { load };
