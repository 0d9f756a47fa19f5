import { type Generator, cents } from './generator';

const NUM_PATIENTS = 30;
const START_MS = Date.UTC(2020, 0, 1);
const YEAR_MS = Date.UTC(2021, 0, 1) - START_MS;
const GIVEN_NAMES = ['Ash', 'Briar', 'Fern', 'Linden', 'Reed', 'Sorrel'];
const FAMILY_NAMES = ['Brook', 'Ford', 'Marsh', 'Mere', 'Weir'];

function recordNumber(patient: number): number {
  return 40_000_000 + patient * 137;
}

/** Made-up patients, of whom the first thirty have heart-rate readings. */
export const patients: Generator = {
  name: 'patients',
  schema: 'mrn STRING, name STRING',
  startMs: START_MS,
  stepMs: 0,
  row: ({ serial }) => ({
    mrn: String(recordNumber(serial)),
    name: `${GIVEN_NAMES[serial % GIVEN_NAMES.length]} ${FAMILY_NAMES[serial % FAMILY_NAMES.length]}`,
  }),
};

/** Heart-rate readings through 2020; a few are impossible. */
export const heartRate: Generator = {
  name: 'heart-rate',
  schema: 'device_id BIGINT, mrn BIGINT, time DOUBLE, heartrate DOUBLE',
  startMs: START_MS,
  stepMs: 300_000,
  row({ random, timeMs }) {
    const patient = random.integer(1, NUM_PATIENTS);
    const daily = 8 * Math.sin((2 * Math.PI * timeMs) / 86_400_000);
    const rate = 58 + ((patient * 11) % 25) + daily + 12 * (random.next() - random.next());
    return {
      device_id: 100 + patient,
      mrn: recordNumber(patient),
      time: (START_MS + ((timeMs - START_MS) % YEAR_MS)) / 1000,
      heartrate: cents(random.chance(0.01) ? -rate : rate),
    };
  },
};
