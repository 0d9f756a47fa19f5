// SHA-224, SHA-384 and SHA-512 as FIPS 180-4 defines them. DuckDB has only SHA-256.
import { mapList, once } from './sql-text';
import { arithmeticIn, reduce, word } from './words';

/** For each word size: the number of rounds, and the rotations (and shift) of Σ0, Σ1, σ0 and σ1. */
const SHAPES = {
  32: {
    rounds: 64,
    sums: [
      [2, 13, 22],
      [6, 11, 25],
    ],
    sigmas: [
      [7, 18, 3],
      [17, 19, 10],
    ],
  },
  64: {
    rounds: 80,
    sums: [
      [28, 34, 39],
      [14, 18, 41],
    ],
    sigmas: [
      [1, 8, 7],
      [19, 61, 6],
    ],
  },
} as const;

function firstPrimes(count: number): bigint[] {
  const primes: bigint[] = [];
  for (let number = 2n; primes.length < count; number++)
    if (primes.every((prime) => number % prime !== 0n)) primes.push(number);
  return primes;
}

/** The first 64 bits of the fraction of a square or cube root. */
function rootBits(prime: bigint, degree: bigint): bigint {
  let root = 0n;
  for (let bit = 1n << 70n; bit > 0n; bit >>= 1n) if ((root | bit) ** degree <= prime << (64n * degree)) root |= bit;
  return BigInt.asUintN(64, root);
}

export function sha2Sql(bytes: string, size: 224 | 384 | 512): string {
  const bits = size === 224 ? 32 : 64;
  const { rounds, sums, sigmas } = SHAPES[bits];
  const { plus, rotate } = arithmeticIn(bits);
  const primes = firstPrimes(rounds);
  const start = (size === 512 ? primes.slice(0, 8) : primes.slice(8, 16)).map((prime) =>
    word(BigInt.asUintN(bits, rootBits(prime, 2n))),
  );
  const constants = primes.map((prime) => `[${word(rootBits(prime, 3n) >> BigInt(64 - bits))}]`);
  const mixed = (value: string, [a, b, c]: readonly [number, number, number], shifts = false): string =>
    `xor(xor(${rotate(value, bits - a)}, ${rotate(value, bits - b)}), ${shifts ? `${value} >> ${word(BigInt(c))}` : rotate(value, bits - c)})`;

  // The state is the eight working words, then the next sixteen of the message schedule.
  const round = (state: string, constant: string): string => {
    const at = (position: number): string => `${state}[${position}]`;
    const choice = `xor(${at(7)}, ${at(5)} & xor(${at(6)}, ${at(7)}))`;
    const majority = `xor(${at(1)} & ${at(2)}, ${at(3)} & xor(${at(1)}, ${at(2)}))`;
    const scheduled = plus(at(9), mixed(at(10), sigmas[0], true), at(18), mixed(at(23), sigmas[1], true));
    return once(
      plus(at(8), mixed(at(5), sums[1]), choice, `${constant}[1]`, at(9)),
      (carry) =>
        `list_concat([${plus(carry, mixed(at(1), sums[0]), majority)}], ${state}[1:3], [${plus(at(4), carry)}], ${state}[5:7], ${state}[10:], [${scheduled}])`,
    );
  };
  const compress = (hash: string, block: string): string =>
    once(reduce(`[${constants.join(', ')}]`, `list_concat(${hash}, ${block})`, round), (state) =>
      mapList(hash, (before, at) => plus(before, `${state}[${at}]`)),
    );

  // Lengths here count hexadecimal digits.
  const [wordLength, blockLength] = [bits / 4, bits * 4];
  const padded = once(`hex(${bytes})`, (hex) => {
    const zeros = `(-(length(${hex}) + 2 + ${2 * wordLength}) & ${blockLength - 1})`;
    return `${hex} || '80' || repeat('0', ${zeros}) || printf('%0${2 * wordLength}X', length(${hex}) * 4)`;
  });
  const blocks = mapList(`regexp_extract_all(${padded}, '.{${blockLength}}')`, (block) =>
    mapList(`regexp_extract_all(${block}, '.{${wordLength}}')`, (digits) => word(`CAST('0x' || ${digits} AS UBIGINT)`)),
  );
  const digits = mapList(
    reduce(blocks, `[${start.join(', ')}]`, compress),
    (part) => `printf('%0${wordLength}x', CAST(${part} AS UBIGINT))`,
  );
  return `left(list_aggregate(${digits}, 'string_agg', ''), ${size / 4})`;
}
