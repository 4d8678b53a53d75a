import childProcess from 'node:child_process';
import { promisify } from 'node:util';
import { execa, execaSync } from 'execa';
import { checkFailures, errorOf, MARK } from './failing.js';

const exec = promisify(childProcess.exec);
const execFile = promisify(childProcess.execFile);
const SCRIPT = `echo ${MARK}; printf '${MARK}\\n    at ${MARK}\\n' >&2; exit 3`;
const SLEEP = ['-c', 'exec sleep 60', MARK];

checkFailures({
  exec: [() => exec(SCRIPT), 'failed: echo', '"code":3'],
  'exec, with a variable first': [() => exec(`A="a ${MARK}" B=${MARK} false`), 'failed: false'],
  'exec, with a command longer than a message': [() => exec(`false ${MARK.repeat(500)}`), 'false'],
  execFile: [() => execFile('sh', ['-c', SCRIPT]), 'failed: sh', '"code":3'],
  'execFile of a missing program': [() => execFile('nonesuch', [MARK]), 'nonesuch', 'ENOENT'],
  execSync: [() => childProcess.execSync(SCRIPT, { stdio: 'pipe' }), '"status":3'],
  'execSync, timed out': [
    () => childProcess.execFileSync('sh', SLEEP, { timeout: 10 }),
    'ETIMEDOUT',
  ],
  execa: [() => execa('sh', ['-c', SCRIPT], { input: MARK }), 'exit code 3: sh', '"exitCode":3'],
  execaSync: [() => execaSync('sh', ['-c', SCRIPT]), 'exit code 3: sh'],
  'execa of a missing program': [() => execa('nonesuch', [MARK]), 'nonesuch', 'ENOENT'],
  'execa, timed out': [() => execa('sh', SLEEP, { timeout: 10 }), 'timed out'],
  'execa, with no output kept': [() => execa('false', [MARK], { stdio: 'ignore' }), 'false'],
  'execa, timed out with one stream kept': [
    () => execa('sh', SLEEP, { timeout: 10, stderr: 'ignore' }),
    'timed out',
  ],
  'execa, with too much output': [() => execa('yes', [MARK], { maxBuffer: 99 }), 'larger than'],
  'a copied message whose arguments read like a sentence': [
    () => Promise.reject(new Error(`Command failed: say it is so\n${MARK}`)),
    'Command failed: say',
  ],
  'a copied message of one line': [
    () => Promise.reject(new Error(`backup: Command failed: false ann ${MARK}`)),
    'backup: Command failed: false',
  ],
  'a message that was copied, with no cause': [
    async () => {
      throw new Error(`backup: ${(await errorOf(() => exec(SCRIPT))).message}`);
    },
    'backup: Command failed: echo',
  ],
});
