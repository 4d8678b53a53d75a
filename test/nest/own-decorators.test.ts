// The module's decorators meet those that a provider has already, as a class's decorators would.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { applyDecorators, Scope, SetMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { authorize, decorate, ForbiddenError, logged, retry, timed } from 'callwrap';
import { CallwrapModule } from 'callwrap/nest';
import { captureTelemetry } from 'callwrap/testing';

class Ledger {
  @authorize({ allow: () => true })
  close() {
    return 'closed';
  }

  @logged({ args: true })
  pay(_to) {}
}

class Branch extends Ledger {}

@authorize({ allow: () => true })
class Vault {
  close() {
    return 'closed';
  }
}

async function start(context, decorate, providers: any[] = [Ledger, Branch, Vault]) {
  const root = { module: class Job {}, imports: [CallwrapModule.forRoot({ decorate })], providers };
  const app = await NestFactory.createApplicationContext(root, { logger: false });
  context.after(() => app.close());
  return providers.map((type) => app.get<any>(type));
}

for (const [form, compose] of Object.entries<any>({
  itself: (decorator) => decorator,
  'inside applyDecorators': (decorator) => applyDecorators(decorator, SetMetadata('by', 'module')),
})) {
  test(`authorize with always, ${form}, also guards a method that has its own`, async (context) => {
    using _ = captureTelemetry();
    const closed = authorize({ allow: () => false, always: true });
    for (const provider of await start(context, [compose(closed)])) {
      assert.throws(() => provider.close(), ForbiddenError);
    }
  });

  test(`without always, ${form}, it gives way to the method's or the class's own`, async (context) => {
    using _ = captureTelemetry();
    const providers = await start(context, [compose(authorize({ allow: () => false }))]);
    for (const provider of providers) assert.equal(provider.close(), 'closed');
    assert.throws(() => providers[0].pay(), ForbiddenError);
  });

  test(`the keys of logged, ${form}, stay secret in a method that has its own`, async (context) => {
    using t = captureTelemetry();
    const [ledger, branch] = await start(context, [compose(logged({ redact: ['iban'] }))]);
    for (const provider of [ledger, branch]) provider.pay({ iban: 'DE89', cents: 5 });
    assert.deepEqual(
      t.logs().map((line) => line.args),
      Array(2).fill([{ iban: '[redacted]', cents: 5 }]),
    );
  });
}

test("a decorator that is not callwrap's is applied to each method", async (context) => {
  const [ledger] = await start(context, [SetMetadata('by', 'module')]);
  assert.equal(Reflect.getMetadata('by', ledger.pay), 'module');
});

test("an inherited method's retry is not doubled, though another library has wrapped it", async (context) => {
  using _ = captureTelemetry();
  let runs = 0;
  class Base {
    load() {
      throw new RangeError(`run ${++runs}`);
    }
  }
  @retry({ inherited: true })
  class Books extends Base {}
  const { load } = Books.prototype;
  Books.prototype.load = () => load();
  const [books] = await start(context, [retry], [Books]);
  assert.throws(() => books.load(), /run 3/);
});

test('the module also guards an instance that decorate has given its own methods', async (context) => {
  using t = captureTelemetry();
  class Safe {
    read() {}
  }
  class SelfTimed {
    constructor() {
      decorate(this, [timed]);
    }
    read() {}
  }
  const guard = authorize({ allow: () => false });
  const moduleWith = (useFactory) => ({
    module: class Job {},
    imports: [CallwrapModule.forRoot({ decorate: [guard] })],
    providers: [SelfTimed, { provide: 'safe', useFactory }],
  });
  const create = (useFactory) =>
    NestFactory.createApplicationContext(moduleWith(useFactory), {
      logger: false,
      abortOnError: false,
    });
  const app = await create(() => decorate(new Safe(), [timed], { name: 'vault' }));
  context.after(() => app.close());
  for (const token of [SelfTimed, 'safe'])
    assert.throws(() => app.get(token).read(), ForbiddenError);
  assert.deepEqual(
    t.spans().map((span) => span.name),
    ['SelfTimed.read', 'vault.read'],
  );
  class Frozen {
    read() {}
  }
  await assert.rejects(
    create(() => decorate(Object.freeze(new Frozen()), [timed], { include: [] })),
    /frozen Frozen/,
  );
});

test("each such instance gets the module's decorators once, until the application closes", async () => {
  class Safe {
    read() {}
  }
  class Transient {
    constructor() {
      decorate(this, [timed]);
    }
    read() {}
  }
  using _ = captureTelemetry();
  let asked = 0;
  const value = decorate(new Safe(), [timed]);
  const providers = [
    { provide: 'value', useValue: value },
    { provide: 'alias', useExisting: 'value' },
    { provide: 'each', scope: Scope.REQUEST, useFactory: () => decorate(new Safe(), [timed]) },
    { provide: Transient, useClass: Transient, scope: Scope.TRANSIENT },
    { provide: 'injected', useFactory: (it) => ({ it }), inject: [Transient] },
  ];
  const imports = [CallwrapModule.forRoot({ decorate: [authorize({ allow: () => ++asked > 0 })] })];
  const app = await NestFactory.createApplicationContext(
    { module: class Job {}, imports, providers },
    { logger: false },
  );
  const timesAsked = (instance) => {
    asked = 0;
    instance.read();
    return asked;
  };
  const instances = [value, await app.resolve('each'), app.get('injected').it];
  assert.deepEqual(instances.map(timesAsked), [1, 1, 1]);
  await app.close();
  assert.equal(timesAsked(value), 0);
});
