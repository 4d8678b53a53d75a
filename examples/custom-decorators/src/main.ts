import { callsOf } from './count-calls.js';
import { instanceCounts } from './count-instances.js';
import { Greeter } from './greeter.js';
import { routes } from './route.js';

const greeter = new Greeter();
console.log('@shout @signed: ', greeter.shoutedOutside('world'));
console.log('@signed @shout: ', greeter.shoutedInside('world'));
console.log('@repeat:        ', greeter.knock());
console.log('@countCalls:    ', callsOf(greeter.knock));
console.log('@countInstances:', instanceCounts.get(Greeter));
console.log('@route:         ', routes.get('/hello')?.call(greeter, 'router'));
