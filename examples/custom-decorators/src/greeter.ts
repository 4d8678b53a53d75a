import { countCalls } from './count-calls.js';
import { countInstances } from './count-instances.js';
import { repeat } from './repeat.js';
import { route } from './route.js';
import { shout } from './shout.js';
import { signed } from './signed.js';

@countInstances
export class Greeter {
  #knocks = 0;

  @route('/hello')
  @shout
  @signed('support')
  shoutedOutside(name: string): string {
    return `hello ${name}`;
  }

  @signed('support')
  @shout
  shoutedInside(name: string): string {
    return `hello ${name}`;
  }

  @repeat({ times: 3 })
  @countCalls
  knock(): number {
    return ++this.#knocks;
  }
}
