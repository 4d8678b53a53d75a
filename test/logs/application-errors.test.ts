// The rules for clients' errors go by shape, and applications use the same everyday words. What an
// application puts into its own error is what its engineers need to read, so all of it has to stay.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  BadRequestException,
  ConflictException,
  HttpException,
  NotFoundException,
  UnprocessableEntityException,
} from '@nestjs/common';
import { reportOf } from './failing.js';

/** An error of a class of the application's own. */
function own(name: string, message: string, properties: object = {}): Error {
  const Class = { [name]: class extends Error {} }[name];
  return Object.assign(new Class(message), { name }, properties);
}

class OutOfStockException extends HttpException {
  constructor(sku: string, data: object) {
    super({ statusCode: 409, message: `${sku} is out of stock`, data }, 409);
  }
}

const ERRORS: Record<string, Error> = {
  'a declined payment': own('PaymentError', 'declined: no_funds', {
    method: 'card',
    data: { reason: 'no_funds', attempt: 2 },
    order: { id: 'ord_7', total: 4200, currency: 'EUR' },
  }),
  'a refund in the wrong state': own('RefundError', 'Refund re_81 is already settled', {
    status: 'settled',
    method: 'bank_transfer',
    request: { refundId: 're_81', amount: 1500 },
  }),
  'a verdict on fraud': own('FraudError', 'Order ord_7 is held for manual_review', {
    response: { decision: 'manual_review', score: 87, rules: ['velocity', 'new_device'] },
  }),
  'a parcel that cannot be sent': own('ShippingError', 'express is not offered for Svalbard', {
    method: 'express',
    params: { region: 'Svalbard', weightKg: 12 },
  }),
  'a frozen account': new Error('Command was rejected by the ledger: account 7 is frozen'),
  'a journal that does not balance': own(
    'UnbalancedJournalError',
    'Journal 2291 does not balance: debits=1200.00, credits=1150.00',
    { details: { debits: '1200.00', credits: '1150.00' }, lines: [4, 9] },
  ),
  'an invoice that is booked twice': own(
    'DuplicateEntryError',
    'Duplicate entry for invoice INV-2031 in the March journal',
    { code: 'DUPLICATE_ENTRY', key: { invoice: 'INV-2031', period: '2025-03' } },
  ),
  'a bank statement that does not add up': own(
    'ReconciliationError',
    'Statement 2025-03 closes at 9120.55, and the ledger at 9020.55',
    { statement: '2025-03', values: { bank: '9120.55', ledger: '9020.55' } },
  ),

  'a command that an aggregate refuses': own(
    'CommandRejectedError',
    'CancelOrder was rejected: order ord_7 has shipped',
    { command: { name: 'CancelOrder', orderId: 'ord_7', reason: 'changed my mind' } },
  ),
  'a command that is not valid': own(
    'InvalidCommandError',
    'Command failed validation: quantity must be at least 1',
    { command: 'AddItem', payload: { sku: 'tea-250', quantity: 0 } },
  ),
  'a query with no handler': own('HandlerNotFoundError', 'No handler for GetOrderHistory', {
    query: 'GetOrderHistory',
    params: { customerId: 'cus_12', page: 3 },
  }),
  'a stream of events that has moved on': own(
    'ConcurrencyError',
    'Stream order-7 is at version 12 (expected version=11)',
    { stream: 'order-7', events: [{ name: 'ItemAdded', data: { sku: 'tea-250' } }] },
  ),
  "a chat bot's command": own('UsageError', 'Unknown environment "prodution" for /deploy', {
    command: '/deploy',
    args: ['checkout', 'prodution'],
  }),
  "a command line's usage": own('UsageError', "Unknown command 'migarte'. Did you mean migrate?", {
    input: 'migarte',
    suggestions: ['migrate'],
    exitCode: 2,
  }),

  'a job that gives up': own('JobFailedError', 'send-invoice gave up on INV-2031', {
    queue: 'billing',
    status: 'failed',
    attemptsMade: 5,
    data: { invoice: 'INV-2031', locale: 'de-DE' },
  }),
  'a job that calls a method': own('JobError', 'Mailer.sendDigest has no template weekly', {
    method: 'sendDigest',
    args: ['usr_42', 'weekly'],
  }),
  "a workflow's step": own('StepFailedError', 'Step reserve-stock failed: warehouse_closed', {
    workflowId: 'fulfil-ord_7',
    input: { warehouse: 'leipzig', skus: ['tea-250'] },
    output: { reserved: false, reason: 'warehouse_closed' },
  }),
  'a saga that cannot be undone': own('CompensationError', 'Could not undo charge-customer', {
    steps: [
      { name: 'reserve-stock', status: 'compensated', result: { released: 2 } },
      { name: 'charge-customer', status: 'stuck', result: null },
    ],
  }),
  'a state machine': own('TransitionError', 'Cannot go from shipped to draft on REOPEN', {
    state: { value: 'shipped', context: { orderId: 'ord_7' } },
    signal: 'REOPEN',
  }),
  "an agent's tool": own('ToolError', 'lookup_order needs an orderId, and got latest', {
    tool: 'lookup_order',
    arguments: { orderId: 'latest' },
  }),

  'a row of an import': own('ImportError', 'Row 17: invalid input "31/02/2025" in due_date', {
    path: 'imports/invoices.csv',
    row: 17,
    column: 'due_date',
    value: '31/02/2025',
  }),
  "an import's headers": own('ImportError', 'The column sku is missing; found name, price', {
    headers: ['name', 'price'],
    expected: ['sku', 'name', 'price'],
  }),
  'a report on a table': own('ExportError', 'Table Revenue has no column margin', {
    table: 'Revenue',
    column: 'margin',
    detail: 'It was renamed to gross_margin.',
    parameters: { year: 2025, region: 'emea' },
  }),
  'a setting': own('ConfigError', 'pool.max=0 is out of range (min=1, max=100)', {
    path: ['pool', 'max'],
    value: 0,
    config: { pool: { min: 1, max: 0 } },
  }),
  'a form': own('ValidationError', 'Validation failed: quantity, postcode', {
    fields: {
      quantity: { rule: 'min', value: -3 },
      postcode: { rule: 'format', value: 'ABC' },
    },
  }),
  'a value object': own('InvalidCurrencyError', 'invalid input for Currency: "EURO"', {
    input: 'EURO',
    expected: 'three letters',
  }),
  'a formula': own('FormulaError', 'Cannot evaluate qty>10?price=9:price at position 12', {
    expression: 'qty>10?price=9:price',
    bindings: { qty: 12, price: 11 },
  }),

  'a search that does not parse': own('SearchSyntaxError', 'Unclosed quote in: "green tea 250', {
    query: '"green tea 250',
    position: 0,
  }),
  'a search that is too wide': own('TooManyResultsError', 'tea matches 48210 products', {
    query: 'tea',
    filter: { category: 'drinks', inStock: true },
    index: 'products',
  }),
  'an entity that is not found': own('NotFoundError', 'No Customer where region=emea, tier=gold', {
    entity: 'Customer',
    filter: { region: 'emea', tier: 'gold' },
  }),
  'a question': own('SurveyError', 'No answer to "How did you hear of us?" (required=true)', {
    question: { id: 'q4', text: 'How did you hear of us?' },
    response: null,
  }),
  'a message that is too long': own('SmsError', 'The text needs 2 segments, and 1 is allowed', {
    status: 'rejected',
    body: 'Your order ord_7 has shipped ✓ and should reach you on Thursday before noon.',
  }),
  'an article whose address is taken': own('PublishError', '/blog/spring-sale is taken', {
    url: '/blog/spring-sale',
    status: 'draft',
    article: { id: 31, title: 'Spring sale' },
  }),
  'a rule of access': own('ForbiddenError', 'editor may not delete Invoice INV-2031', {
    request: { role: 'editor', action: 'delete', resource: 'INV-2031' },
    policy: { name: 'invoices', effect: 'deny' },
  }),

  "a GraphQL resolver's error": own('UserInputError', 'first must be at most 100, and is 500', {
    path: ['customer', 'orders'],
    locations: [{ line: 3, column: 5 }],
    extensions: { code: 'BAD_USER_INPUT', args: { first: 500 }, http: { status: 400 } },
  }),
  "a JSON-RPC handler's error": own('RpcError', 'Invalid params: limit must be positive', {
    code: -32602,
    data: { param: 'limit', value: -1 },
  }),
  'an error in the style of http-errors': own('NotFoundError', 'Order ord_7 was not found', {
    status: 404,
    statusCode: 404,
    expose: true,
    details: { orderId: 'ord_7' },
  }),
  'an API error with data for the caller': own('ApiError', 'The plan starter allows 3 seats', {
    statusCode: 402,
    code: 'SEAT_LIMIT',
    data: { plan: 'starter', seats: 3 },
  }),
  'an error in the style of Boom': own('Boom', 'Coupon SPRING has expired', {
    isBoom: true,
    data: { coupon: 'SPRING' },
    output: {
      statusCode: 410,
      payload: { statusCode: 410, error: 'Gone', message: 'Coupon SPRING has expired' },
      headers: {},
    },
  }),
  'a problem document': own('ProblemError', 'Your balance is 30, but that costs 50', {
    status: 403,
    title: 'Not enough credit',
    detail: 'Your balance is 30, but that costs 50',
    instance: '/accounts/7/transfers/12',
    balance: { available: 30, needed: 50 },
  }),

  'a command that fails in two words': new Error('Command failed: insufficient funds'),
  'a command that fails in a sentence': new Error('Command failed: order 12/25 is shut, due=0'),
  'a command that fails with a code': new Error('Command failed with NO_FUNDS: account 7 holds 30'),
  'a command that a user cancels': new Error('Command was canceled: the user pressed stop'),
  'a command with arguments': own('RefundError', 'refund rejected for ord_7', {
    command: { name: 'Refund', args: ['ord_7'] },
  }),
  'a search that begins like SQL': own('SearchError', 'Nothing on page 3', {
    query: 'create account',
    params: { page: 3 },
  }),
  'a ride': own('RideError', 'Update pending for 1234', {
    driverError: 'NO_SHOW',
    ride: { id: 7 },
  }),
  'a date': own('DateError', 'Cannot parse 31/02', { rawText: '31/02', at: { line: 1 } }),
  "Nest's exception with data": new HttpException({ statusCode: 409, data: { sku: 'tea' } }, 409),

  "Nest's exception with a text": new NotFoundException('Order ord_7 was not found'),
  "Nest's exception with a list": new BadRequestException([
    'quantity must not be less than 1',
    'sku should not be empty',
  ]),
  "Nest's exception with an object": new ConflictException({
    message: 'Seat 14C is taken',
    code: 'SEAT_TAKEN',
    details: { seat: '14C', free: ['14D', '15C'] },
  }),
  "Nest's exception with a status in its object": new UnprocessableEntityException({
    status: 422,
    message: 'The basket cannot be ordered',
    errors: { coupon: 'expired' },
  }),
  "a subclass of Nest's exception": new OutOfStockException('tea-250', { wanted: 3, left: 1 }),
};

for (const [title, error] of Object.entries(ERRORS)) {
  test(`${title} comes through whole`, async () => {
    const { err, status } = await reportOf(error);
    assert.equal(err.message, error.message);
    assert.ok(err.stack.includes(error.message), err.stack);
    assert.equal(status, error.message);

    // A line has the class as `type`, and a name only if that says something else.
    const logged = { name: err.type, ...err };
    const properties = Object.entries(error).filter(([, value]) => value !== undefined);
    assert.deepEqual(
      Object.fromEntries(properties.map(([key]) => [key, logged[key]])),
      Object.fromEntries(properties),
    );
  });
}

test('a getter for its status, or no message, takes nothing from an error', async () => {
  class CommentError extends Error {
    body = 'nice try';
    errors = { body: 'is spam' };
    original = { id: 1 };
    get status() {
      return 'rejected';
    }
  }
  const { message, body, errors, original } = (await reportOf(new CommentError())).err;
  assert.deepEqual(
    [message, body, errors, original],
    ['', 'nice try', { body: 'is spam' }, { id: 1 }],
  );
});
