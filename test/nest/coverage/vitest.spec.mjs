import { test } from 'vitest';
import { startCoverage } from './session.cjs';

const printCoverage = await startCoverage();
const { exercise } = await import('./app.cjs');
const { Grades } = await import('./grades.cjs');

test('grades', { timeout: 60_000 }, () => exercise(Grades).then(printCoverage));
