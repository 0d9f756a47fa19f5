import { type Generator, type RowContext, cents, code, isoTime } from './generator';

const GOODS: readonly (readonly [string, number])[] = [
  ['Apples', 2.5],
  ['Bread', 3.25],
  ['Cheese', 7.75],
  ['Coffee', 9.5],
  ['Honey', 6.25],
  ['Lentils', 1.75],
  ['Olive oil', 11.5],
  ['Rice', 2.25],
  ['Tea', 4.5],
  ['Yoghurt', 1.25],
];
const TOWNS: readonly (readonly [string, string])[] = [
  ['Alder', 'North'],
  ['Birchfield', 'North'],
  ['Cedar Bay', 'Coast'],
  ['Elmstead', 'South'],
  ['Hazelmere', 'Lakes'],
];
const NUM_ADS = 8;
const PAGES = ['/', '/search', '/item', '/item', '/item', '/basket', '/checkout'];

/** Sales of groceries, in files named for their time. */
export const sales: Generator = {
  name: 'sales',
  schema: 'Item STRING, UnitPrice FLOAT, Amount INT',
  startMs: Date.UTC(2024, 0, 31, 10, 15),
  stepMs: 86_400,
  fileName: (timeMs) => `${isoTime(Math.floor(timeMs / 1000) * 1000).replace(/[-:]/g, '')}_sales`,
  row({ random }) {
    const [item, price] = random.pick(GOODS);
    return { Item: item, UnitPrice: price, Amount: random.integer(1, 12) };
  },
};

/** Invoices with a nested address and line items. */
export const invoices: Generator = {
  name: 'invoices',
  schema: `InvoiceNumber STRING, CreatedTime BIGINT, StoreID STRING, PaymentMethod STRING, DeliveryType STRING,
    DeliveryAddress STRUCT<City: STRING, State: STRING, PinCode: STRING>, NumberOfItems BIGINT, TotalAmount DOUBLE,
    InvoiceLineItems ARRAY<STRUCT<ItemCode: STRING, ItemDescription: STRING, ItemPrice: DOUBLE, ItemQty: BIGINT, TotalValue: DOUBLE>>`,
  startMs: Date.UTC(2024, 2, 4, 9),
  stepMs: 20_000,
  row({ random, serial, timeMs }) {
    const items = Array.from({ length: random.integer(1, 4) }, () => {
      const good = random.pick(GOODS);
      const quantity = random.integer(1, 5);
      return {
        ItemCode: code('', GOODS.indexOf(good) + 1, 3),
        ItemDescription: good[0],
        ItemPrice: good[1],
        ItemQty: quantity,
        TotalValue: cents(good[1] * quantity),
      };
    });
    const town = random.chance(0.6) ? random.pick(TOWNS) : undefined;
    return {
      InvoiceNumber: code('', serial, 8),
      CreatedTime: timeMs,
      StoreID: code('STR', random.integer(1, 12), 3),
      PaymentMethod: random.pick(['CARD', 'CARD', 'CASH']),
      DeliveryType: town ? 'HOME-DELIVERY' : 'TAKEAWAY',
      DeliveryAddress: town ? { City: town[0], State: town[1], PinCode: code('', random.integer(100, 9999), 5) } : null,
      NumberOfItems: items.length,
      TotalAmount: cents(items.reduce((sum, { TotalValue }) => sum + TotalValue, 0)),
      InvoiceLineItems: items,
    };
  },
};

/** Every five minutes a different ten of the users are about. */
function userAt({ random, timeMs }: RowContext): string {
  return code('U', ((Math.floor(timeMs / 300_000) * 7 + random.integer(0, 9)) % 60) + 1, 3);
}

/** Page views that come in sessions. */
export const clicks: Generator = {
  name: 'clicks',
  schema: 'click_id STRING, user_id STRING, page STRING, ad_id STRING, ts TIMESTAMP',
  startMs: Date.UTC(2024, 4, 1, 10),
  stepMs: 2000,
  row(context) {
    const { random, serial, timeMs } = context;
    const user = userAt(context);
    const ad = random.chance(0.2) ? code('AD', random.integer(1, NUM_ADS), 2) : null;
    return {
      click_id: code('K', serial, 7),
      user_id: user,
      page: random.pick(PAGES),
      ad_id: ad,
      ts: isoTime(timeMs),
    };
  },
};

/** Ads shown to the users who are about. */
export const impressions: Generator = {
  name: 'impressions',
  schema: 'impression_id STRING, user_id STRING, ad_id STRING, shown_at TIMESTAMP',
  startMs: clicks.startMs,
  stepMs: clicks.stepMs,
  row: (context) => ({
    impression_id: code('I', context.serial, 7),
    user_id: userAt(context),
    ad_id: code('AD', context.random.integer(1, NUM_ADS), 2),
    shown_at: isoTime(context.timeMs),
  }),
};
