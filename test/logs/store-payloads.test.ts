import { after, before, describe } from 'node:test';
import { Redis } from 'ioredis';
import { MongoClient } from 'mongodb';
import mongoose from 'mongoose';
import { createClient } from 'redis';
import { skipWithoutMongo, startMongo } from '../support/mongo.js';
import { skipWithoutRedis, startRedis } from '../support/redis.js';
import { checkFailures, MARK } from './failing.js';

describe('Redis', { skip: skipWithoutRedis }, () => {
  let server;
  let ioredis;
  let nodeRedis;
  before(async () => {
    server = await startRedis();
    ioredis = new Redis(server.port, '127.0.0.1');
    nodeRedis = await createClient({ url: `redis://127.0.0.1:${server.port}` }).connect();
  });
  after(async () => {
    ioredis.disconnect();
    nodeRedis.destroy();
    await server.stop();
  });
  checkFailures({
    "ioredis's AUTH": [() => ioredis.auth('user', MARK), '"name":"auth"', 'WRONGPASS'],
    'ioredis, with an unknown command': [() => ioredis.call('nope', MARK), "command 'nope'"],
    'ioredis, with a command in camel case': [() => ioredis.call('hSet', MARK), 'wrong number'],
    "ioredis's transaction": [() => ioredis.multi().call('set', MARK).exec(), 'EXECABORT', "'set'"],
    "ioredis's script": [() => ioredis.eval('return {err = "no " .. ARGV[1]}', 0, MARK), 'eval'],
    "node-redis's AUTH": [() => nodeRedis.sendCommand(['AUTH', 'user', MARK]), 'WRONGPASS'],
    'node-redis, with an unknown command': [() => nodeRedis.sendCommand(['nope', MARK]), "'nope'"],
    "node-redis's transaction": [
      () => nodeRedis.multi().set('a', MARK).get('a').incr('a').exec(),
      'not an integer',
    ],
  });
});

describe('MongoDB', { skip: skipWithoutMongo }, () => {
  let server;
  let client;
  const users = () => client.db().collection('users');
  const Order = mongoose.model(
    'Order',
    new mongoose.Schema({
      total: Number,
      state: { type: String, enum: ['open'] },
      note: { type: String, maxLength: 2 },
    }),
  );
  before(async () => {
    server = await startMongo();
    client = new MongoClient(server.url);
    const validator = { $jsonSchema: { properties: { age: { bsonType: 'int' } } } };
    await client.db().createCollection('users', { validator });
    await users().insertOne({ _id: MARK });
    await mongoose.connect(server.url);
  });
  after(async () => {
    await Promise.all([client.close(), mongoose.disconnect()]);
    await server.stop();
  });
  const toInt = { $project: { n: { $toInt: '$_id' } } };
  checkFailures({
    'a duplicate': [() => users().insertOne({ _id: MARK }), '11000', 'app.users index: _id_'],
    'a bulk write': [() => users().insertMany([{ _id: MARK, note: MARK }]), '11000'],
    "the server's validation": [() => users().insertOne({ age: MARK }), '"code":121'],
    'a bad update': [() => users().updateOne({}, { $inc: { age: MARK } }), 'Cannot increment'],
    'a bad conversion': [() => users().aggregate([toInt]).toArray(), 'ConversionFailure'],
    "mongoose's validation": [
      () => Order.create({ total: MARK, state: MARK, note: MARK.repeat(9) } as any),
      'Order validation failed',
      'at path \\"total\\"',
      'not a valid enum value',
    ],
    "mongoose's cast": [() => Order.findOne({ total: [{ a: MARK }] } as any), 'total'],
    'mongoose, finding nothing': [() => Order.findOne({ note: MARK }).orFail(), 'No document'],
  });
});
