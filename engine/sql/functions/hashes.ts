// Checksums. DuckDB has MD5, SHA-1 and SHA-256; Murmur3, xxHash64 and CRC-32 are written out as integer arithmetic.
import { CRC_TABLE } from '../../core/crc32';
import { BIGINT, type DataType, INT, STRING } from '../../core/data-type';
import { fail, unsupported } from '../errors';
import type { Expression } from '../plan/expression';
import { unscaled } from '../types/decimal-math';
import { literal } from '../types/literal';
import { sha2Sql } from '../types/sha2';
import { fieldOf, fill, mapList, once, when } from '../types/sql-text';
import { arithmeticIn, reduce, word } from '../types/words';
import { asSigned, asUnsigned } from './bits';
import { type CallSite, type FunctionDeclaration, duck, neverNull, simple, typed } from './declare';

const SEED = 42n;
const [PRIME_1, PRIME_2, PRIME_3, PRIME_4, PRIME_5] = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];

/** The little-endian words of some bytes, given in hexadecimal. Bytes left over at the end are dropped. */
function wordsOf(hex: string, size: number): string {
  const reversed = (digits: string): string =>
    Array.from({ length: size }, (_, index) => `${digits}[${2 * (size - index) - 1}:${2 * (size - index)}]`).join(
      ' || ',
    );
  return mapList(`regexp_extract_all(${hex}, '.{${2 * size}}')`, (digits) =>
    word(`CAST('0x' || ${reversed(digits)} AS UBIGINT)`),
  );
}

/** The bytes after the last whole block. */
function tailOf(hex: string, blockSize: number): string {
  return `right(${hex}, length(${hex}) % ${2 * blockSize})`;
}

interface Hasher {
  readonly bits: number;
  int(value: string, seed: string): string;
  long(value: string, seed: string): string;
  bytes(hex: string, seed: string): string;
}

function murmur3(): Hasher {
  const { times, plus, rotate, fold } = arithmeticIn(32);
  const mix = (hash: string, value: string): string =>
    plus(
      times(rotate(`xor(${hash}, ${times(rotate(times(value, 0xcc9e2d51n), 15), 0x1b873593n)})`, 13), 5n),
      word(0xe6546b64n),
    );
  const finish = (hash: string, length: string): string =>
    fold(times(fold(times(fold(`xor(${hash}, ${word(length)})`, 16), 0x85ebca6bn), 13), 0xc2b2ae35n), 16);
  return {
    bits: 32,
    int: (value, seed) => finish(mix(seed, value), '4'),
    long: (value, seed) =>
      fill([value], (both) =>
        finish(mix(mix(seed, `(${both} & ${word(0xffffffffn)})`), `(${both} >> ${word(32n)})`), '8'),
      ),
    bytes(hex, seed) {
      // Spark mixes in each trailing byte as a whole, signed, word.
      const tail = mapList(wordsOf(tailOf(hex, 4), 1), (byte) =>
        when(`${byte} > 127`, `${byte} + ${word(0xffffff00n)}`, byte),
      );
      return finish(reduce(`list_concat(${wordsOf(hex, 4)}, ${tail})`, seed, mix), `length(${hex}) // 2`);
    },
  };
}

function xxHash64(): Hasher {
  const { times, plus, rotate, fold } = arithmeticIn(64);
  const round = (total: string, value: string): string =>
    times(rotate(plus(total, times(value, PRIME_2)), 31), PRIME_1);
  const mixLong = (hash: string, value: string): string =>
    plus(times(rotate(`xor(${hash}, ${round(word(0n), value)})`, 27), PRIME_1), word(PRIME_4));
  const mixInt = (hash: string, value: string): string =>
    plus(times(rotate(`xor(${hash}, ${times(value, PRIME_1)})`, 23), PRIME_2), word(PRIME_3));
  const mixByte = (hash: string, value: string): string =>
    times(rotate(`xor(${hash}, ${times(value, PRIME_5)})`, 11), PRIME_1);
  const finish = (hash: string): string => fold(times(fold(times(fold(hash, 33), PRIME_2), 29), PRIME_3), 32);
  const stripes = (hex: string, seed: string): string => {
    const starts = `[${[PRIME_1 + PRIME_2, PRIME_2, 0n, 2n ** 64n - PRIME_1].map((offset) => plus(seed, word(offset))).join(', ')}]`;
    const blocks = mapList(`regexp_extract_all(${hex}, '.{64}')`, (block) => wordsOf(block, 8));
    return once(
      reduce(blocks, starts, (lanes, block) => mapList(lanes, (lane, at) => round(lane, `${block}[${at}]`))),
      (lanes) =>
        reduce(
          lanes,
          plus(...[1, 7, 12, 18].map((places, index) => rotate(`${lanes}[${index + 1}]`, places))),
          (hash, lane) => plus(times(`xor(${hash}, ${round(word(0n), lane)})`, PRIME_1), word(PRIME_4)),
        ),
    );
  };
  return {
    bits: 64,
    int: (value, seed) => finish(mixInt(plus(seed, word(PRIME_5 + 4n)), value)),
    long: (value, seed) => finish(mixLong(plus(seed, word(PRIME_5 + 8n)), value)),
    bytes: (hex, seedSql) =>
      once(seedSql, (seed) => {
        const start = plus(
          when(`length(${hex}) >= 64`, stripes(hex, seed), plus(seed, word(PRIME_5))),
          word(`length(${hex}) // 2`),
        );
        const afterLongs = reduce(wordsOf(tailOf(hex, 32), 8), start, mixLong);
        return finish(
          reduce(wordsOf(tailOf(hex, 4), 1), reduce(wordsOf(tailOf(hex, 8), 4), afterLongs, mixInt), mixByte),
        );
      }),
  };
}

/** The IEEE 754 bits of a float or a double. Casting to a bit string gives them without arithmetic. */
function floatBits(value: string, type: DataType): string {
  const [width, notANumber] = type.kind === 'float' ? ['INTEGER', '2143289344'] : ['BIGINT', '9221120237041090560'];
  return when(`${value} = 0`, '0', `isnan(${value})`, notANumber, `CAST(CAST(${value} AS BIT) AS ${width})`);
}

/** The hash after one more value. A NULL leaves it as it was. */
function hashValue(hasher: Hasher, sql: string, type: DataType, seedSql: string): string {
  if (type.kind === 'void') return seedSql;
  return once(`{value: ${sql}, seed: ${seedSql}}`, (pair) => {
    const [value, seed] = [`${pair}.value`, `${pair}.seed`];
    const int = (number: string): string => hasher.int(word(asUnsigned(number, 32)), seed);
    const long = (number: string): string => hasher.long(word(asUnsigned(number, 64)), seed);
    const mixed = (): string => {
      switch (type.kind) {
        case 'string':
        case 'binary':
          return once(`hex(${value})`, (hex) => hasher.bytes(hex, seed));
        case 'bigint':
        case 'dayTimeInterval':
          return long(value);
        case 'timestamp':
        case 'timestamp_ntz':
          return long(`epoch_us(${value})`);
        case 'date':
          return int(`${value} - DATE '1970-01-01'`);
        case 'float':
          return int(floatBits(value, type));
        case 'double':
          return long(floatBits(value, type));
        case 'decimal':
          return type.precision <= 18
            ? long(unscaled({ sql: value, type }))
            : unsupported('Hashing a decimal of more than 18 digits');
        case 'struct':
          return type.fields.reduce(
            (hash, member) => hashValue(hasher, fieldOf(value, member.name), member.type, hash),
            seed,
          );
        case 'array':
          return reduce(
            mapList(value, (_, at) => word(at)),
            seed,
            (hash, at) => hashValue(hasher, `${value}[CAST(${at} AS BIGINT)]`, type.element, hash),
          );
        case 'variant':
          return fail('DATATYPE_MISMATCH.HASH_VARIANT_TYPE', 'A variant cannot be hashed. Hash its to_json instead.');
        case 'map':
        case 'interval':
          return fail('DATATYPE_MISMATCH.HASH_MAP_TYPE', 'A map or a calendar interval cannot be hashed.');
        default:
          return int(value);
      }
    };
    return when(`${value} IS NULL`, seed, mixed());
  });
}

function hashAll(site: CallSite, hasher: Hasher): Expression {
  return neverNull(
    site.returns(hasher.bits === 32 ? INT : BIGINT, (...values) => {
      const hash = values.reduce((seed, value, index) => hashValue(hasher, value, site.type(index), seed), word(SEED));
      return asSigned(`CAST(${hash} AS HUGEINT)`, hasher.bits);
    }),
  );
}

function crc32(bytes: string): string {
  const values = mapList(`regexp_extract_all(hex(${bytes}), '..')`, (digits) => `CAST('0x' || ${digits} AS BIGINT)`);
  return `xor(${reduce(values, '4294967295', (crc, byte) => `xor([${CRC_TABLE.join(',')}][(xor(${crc}, ${byte}) & 255) + 1], ${crc} >> 8)`)}, 4294967295)`;
}

function sha2(site: CallSite): Expression {
  const bits = site.constantText(1, 'A length');
  const size = ([224, 384, 512] as const).find((known) => known === Number(bits));
  if (size) return site.returns(STRING, (bytes) => sha2Sql(bytes, size), [site.arg(0)]);
  return bits !== null && [0, 256].includes(Number(bits))
    ? site.returns(STRING, duck('sha256'), [site.arg(0)])
    : literal(null, STRING);
}

export const hashFunctions: FunctionDeclaration[] = [
  simple('md5(bytes: binary): string', 'The MD5 checksum, in hexadecimal.', duck('md5')),
  simple('sha1|sha(bytes: binary): string', 'The SHA-1 checksum, in hexadecimal.', duck('sha1')),
  typed('sha2(bytes: binary, bits: int)', 'The SHA-2 checksum of 224, 256, 384 or 512 bits, in hexadecimal.', sha2),
  simple('crc32(bytes: binary): bigint', 'The CRC-32 checksum.', crc32),
  typed('hash(...values: any)', "Spark's 32-bit Murmur3 hash of the values.", (site) => hashAll(site, murmur3())),
  typed('xxhash64(...values: any)', "Spark's 64-bit xxHash of the values.", (site) => hashAll(site, xxHash64())),
];
