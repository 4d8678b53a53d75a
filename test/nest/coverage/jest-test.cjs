const { test } = require('@jest/globals');
const { exercise } = require('./app.cjs');
const { Grades } = require('./grades.cjs');

test('grades', () => exercise(Grades), 60_000);
