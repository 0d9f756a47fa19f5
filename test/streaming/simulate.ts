// The long simulation: npm run simulate -- [FIRST_SEED] [LAST_SEED]
import { simulate } from './simulation';

async function main([first = 1, last = first + 499]: number[]) {
  for (let seed = first; seed <= last; seed++) await simulate(seed);
  console.log(`Seeds ${first} to ${last} passed.`);
}

void main(process.argv.slice(2).map(Number));
