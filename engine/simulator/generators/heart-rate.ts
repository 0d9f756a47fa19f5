import { type Generator, cents } from './generator';

const NUM_PATIENTS = 30;

export const heartRate: Generator = {
  name: 'heart-rate',
  description: 'Heart-rate readings through 2020; a few are impossible',
  schema: 'device_id BIGINT, mrn BIGINT, time DOUBLE, heartrate DOUBLE',
  startMs: Date.UTC(2020, 0, 1),
  stepMs: 300_000,
  row({ random, timeMs }) {
    const patient = random.integer(1, NUM_PATIENTS);
    const daily = 8 * Math.sin((2 * Math.PI * timeMs) / 86_400_000);
    const rate = 58 + ((patient * 11) % 25) + daily + 12 * (random.next() - random.next());
    return {
      device_id: 100 + patient,
      mrn: 40_000_000 + patient * 137,
      time: timeMs / 1000,
      heartrate: cents(random.chance(0.01) ? -rate : rate),
    };
  },
};
