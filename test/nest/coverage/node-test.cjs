const { test } = require('node:test');
const { exercise } = require('./app.cjs');
const { Grades } = require('./grades.cjs');

test('grades', () => exercise(Grades));
