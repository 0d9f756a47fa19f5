// DuckDB's client drops a U+FEFF from the start of every string, which would change values and a file's statistics.
import { textDecoder } from '@duckdb/node-api/lib/vectors/dataAccessors.js';

const exact = new TextDecoder('utf-8', { ignoreBOM: true });
Object.assign(textDecoder, { decode: exact.decode.bind(exact) });
