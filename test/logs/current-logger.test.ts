// currentLogger() as a view of the configured logger, and attributes and switches on each kind of logger.
import assert from 'node:assert/strict';
import { Writable } from 'node:stream';
import { afterEach, describe, test } from 'node:test';
import { configure, currentLogger, logged, traced, withAttributes } from 'callwrap';
import * as pino10 from 'pino';
import * as pino9 from 'pino9';
import winston from 'winston';

afterEach(() => configure({ logger: undefined, debug: undefined }));

const work = traced(function work() {});

for (const { pino } of [pino9, pino10] as any[]) {
  /** The lines, each of which must have every key once. */
  function use(options = {}, bindings = {}) {
    const texts = [];
    const root = pino(
      { base: bindings, timestamp: false, ...options },
      { write: (it) => texts.push(it) },
    );
    configure({ logger: root });
    const lines = () =>
      texts.map((text) => {
        assert.equal(text, `${JSON.stringify(JSON.parse(text))}\n`);
        const { level: _, duration_ms: __, ...line } = JSON.parse(text);
        return line;
      });
    return { root, lines };
  }

  describe(`pino ${pino.version}`, () => {
    test("level changes the configured logger, and a child's level only that child", () => {
      const { root, lines } = use();
      const held = currentLogger();
      work();
      currentLogger().level = 'debug';
      held.debug('held');
      work();
      const child = held.child({});
      child.level = 'error';
      child.warn('hidden');
      assert.deepEqual([root.level, held.level, child.level], ['debug', 'debug', 'error']);
      assert.deepEqual(
        lines().map((line) => line.msg),
        ['held', 'work returned'],
      );
      assert.throws(() => Object.assign(held, { level: 'loud' }), /unknown level/);
    });

    test('setBindings changes the configured logger, replaces a key, and stays on a child', () => {
      const { root, lines } = use({ level: 'debug' }, { app: 'shop' });
      work();
      currentLogger().setBindings({ version: 1 });
      currentLogger().setBindings({ version: 2 });
      currentLogger().child({}).setBindings({ version: 3 });
      currentLogger().info('mine');
      root.info('direct');
      work();
      assert.deepEqual(
        lines().map(({ app, version }) => [app, version]),
        [
          ['shop', undefined],
          ['shop', 2],
          ['shop', 2],
          ['shop', 2],
        ],
      );
    });

    test('setBindings in a scope holds for that scope alone, and level for all', () => {
      const { root, lines } = use(
        { serializers: { user: (user) => user.id } },
        { user: { id: 0 } },
      );
      withAttributes({}, () => {
        currentLogger().setBindings({ user: { id: 1 } });
        currentLogger().level = 'debug';
        withAttributes({}, () => [currentLogger().debug('mine'), work()]);
      });
      currentLogger().info('outside');
      work();
      assert.deepEqual([root.level, lines().map((line) => line.user)], ['debug', [1, 1, 0, 0]]);
    });

    test('setBindings stays with its scope, whichever logger is kept, and takes a snapshot', () => {
      const { lines } = use();
      const shared = currentLogger();
      const user = { id: 'a' };
      const kept = withAttributes({}, () => {
        shared.setBindings({ user });
        user.id = 'changed';
        shared.info('a');
        currentLogger()
          .child({ user: { id: 'child' } })
          .info('child');
        return currentLogger();
      });
      kept.setBindings({ user: { id: 'late' } });
      kept.info('late');
      withAttributes({}, () => shared.info('b'));
      shared.info('outside');
      assert.deepEqual(
        lines().map((line) => line.user?.id),
        ['a', 'child', 'late', undefined, undefined],
      );
    });

    test("a worker's logger binds in the job that is running, and takes what pino's does", () => {
      const { lines } = use({ onChild: (child) => child.setBindings({ isChild: true }) });
      withAttributes({}, () => {
        const worker = currentLogger();
        worker.setBindings({ user: 'nobody' });
        for (const bindings of [{ user: 'a' }, undefined]) {
          withAttributes({}, () => [worker.setBindings(bindings), worker.info('job')]);
        }
      });
      assert.deepEqual(
        lines().map((line) => line.user),
        ['a', 'nobody'],
      );
    });

    test('an attribute never stands twice in a line, nor takes a key of the line or the logger', () => {
      const options = { messageKey: 'message', mixin: () => ({ zone: 'mixed' }) };
      const { lines } = use(options, { same: 1, other: 'bound', event: 'bound' });
      const attributes = {
        same: 1,
        other: 'a',
        event: 'a',
        level: 'a',
        message: 'a',
        toString: 'a',
        own: 'a',
        part: 'a',
      };
      withAttributes(attributes, () => {
        currentLogger().child({ part: 'child' }).info({ own: 'field' }, 'mine');
        logged({ name: 'f', fields: { own: 'field' } })(() => {})();
      });
      const both = {
        same: 1,
        other: 'bound',
        field_other: 'a',
        field_field_event: 'a',
        field_level: 'a',
        field_message: 'a',
        field_toString: 'a',
        own: 'field',
        zone: 'mixed',
      };
      assert.deepEqual(lines(), [
        { ...both, event: 'bound', part: 'child', field_part: 'a', message: 'mine' },
        {
          ...both,
          call: 'f',
          event: 'return',
          field_event: 'bound',
          part: 'a',
          message: 'f returned',
        },
      ]);
    });

    test("an attribute does not reach a serializer for the application's own objects", () => {
      const { lines } = use({ serializers: { user: (user) => user.profile.id } });
      withAttributes(
        { user: 'ann' },
        logged(function own() {
          currentLogger().info('mine');
        }),
      );
      assert.deepEqual(
        lines().map((line) => line.field_user),
        ['ann', 'ann'],
      );
    });

    test("a logger that is kept has the attributes of each line's scope, under pino's redact", () => {
      const { lines } = use({ redact: ['email'] });
      const kept = withAttributes({ tenant: 'a' }, currentLogger);
      withAttributes({ tenant: 'b', email: 'a@b.c' }, () => kept.info('in b'));
      kept.info('outside');
      assert.deepEqual(lines(), [
        { tenant: 'b', email: '[Redacted]', msg: 'in b' },
        { msg: 'outside' },
      ]);
    });

    test("debug passes any level, also the logger's own ones, and leaves it as it is", () => {
      configure({ debug: 'work' });
      const custom = { customLevels: { chat: 20, alarm: 50 }, useOnlyCustomLevels: true };
      for (const options of [{ level: 'silent' }, { level: 'alarm', ...custom }]) {
        const { root, lines } = use(options);
        work();
        assert.deepEqual([lines().length, root.level], [1, options.level]);
      }
    });
  });
}

function useWinston() {
  const lines = [];
  const write = (info, _, done) => done(void lines.push(info));
  const transports = [
    new winston.transports.Stream({ stream: new Writable({ objectMode: true, write }) }),
  ];
  const logger = winston.createLogger({ level: 'warn', transports });
  configure({ logger });
  return lines;
}

function useMethods() {
  const lines = [];
  const at = (level) => (message, fields) => lines.push({ ...fields, level, message });
  configure({
    logger: { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') },
  });
  currentLogger().level = 'warn';
  return lines;
}

for (const [kind, use] of Object.entries({
  winston: useWinston,
  'a logger with no level': useMethods,
})) {
  test(`${kind}: level, setBindings, attributes and debug take effect`, async () => {
    const lines = use();
    work();
    configure({ debug: 'work' });
    work();
    configure({ debug: undefined });
    currentLogger().level = 'debug';
    currentLogger().setBindings({ version: 2 });
    withAttributes({ tenant: 'a' }, () => [work(), currentLogger().debug('mine')]);
    assert.equal(currentLogger().isLevelEnabled('debug'), true);
    assert.throws(() => Object.assign(currentLogger(), { level: 'loud' }), /unknown level/);
    currentLogger().level = 'silent';
    currentLogger().error('hidden');
    await new Promise(setImmediate);
    assert.deepEqual(
      lines.map(({ message, level, version, tenant }) => [message, level, version, tenant]),
      [
        ['work returned', 'warn', undefined, undefined],
        ['work returned', 'debug', 2, 'a'],
        ['mine', 'debug', 2, 'a'],
      ],
    );
  });
}
