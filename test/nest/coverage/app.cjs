const assert = require('node:assert/strict');
const { NestFactory } = require('@nestjs/core');
const { unwrap } = require('callwrap');
const { CallwrapModule } = require('callwrap/nest');
const { Pool } = require('pg');

const isDecorated = (method) => unwrap(method) !== method;

/** Takes one branch of `Grades.of`, once before an application starts and once within it. */
exports.exercise = async (
  Grades,
  Other = class {
    wait() {}
  },
) => {
  const isOn = Boolean(process.env.DECORATE);
  new Grades().of(80);
  const root = {
    module: class Root {},
    imports: isOn ? [CallwrapModule.forRoot()] : [],
    providers: [Grades, Other, { provide: Pool, useValue: new Pool() }],
  };
  const app = await NestFactory.createApplicationContext(root, { logger: false });
  app.get(Grades).of(90);
  assert.equal(isDecorated(Grades.prototype.of), isOn);
  assert.equal(isDecorated(Other.prototype.wait), isOn);
  assert.equal(isDecorated(Pool.prototype.query), false);
  await app.close();
};
