import { didYouMean } from '../../core/suggest';
import type { Span } from '../ast';
import { fail, unsupported } from '../errors';
import { type Syntax, callsByName } from '../parse/references';
import { aggregateFunctions } from './aggregates';
import { arithmeticFunctions } from './arithmetic';
import { arrayFunctions } from './arrays';
import { avroFunctions } from './avro';
import { bitFunctions } from './bits';
import { csvFunctions } from './csv';
import { dateConversionFunctions } from './date-conversions';
import { dateFunctions } from './dates';
import type { FunctionDeclaration } from './declare';
import { encodingFunctions } from './encodings';
import { generalFunctions } from './general';
import { generatorFunctions } from './generators';
import { hashFunctions } from './hashes';
import { jsonFunctions } from './json';
import { lambdaFunctions } from './lambdas';
import { mapFunctions } from './maps';
import { mathsFunctions } from './maths';
import { isMissingFunction } from './missing';
import { numberFormatFunctions } from './number-formats';
import { operators } from './operators';
import { patternFunctions } from './patterns';
import { randomFunctions } from './random';
import { scriptedFunctions } from './scripted';
import { statisticalFunctions } from './statistics';
import { stringFunctions } from './strings';
import { subscriptFunctions } from './subscripts';
import { urlFunctions } from './urls';
import { variantFunctions } from './variants';
import { windowFunctions } from './windows';

const FAMILIES: Readonly<Record<string, readonly FunctionDeclaration[]>> = {
  Aggregate: [...aggregateFunctions, ...statisticalFunctions],
  Window: windowFunctions,
  'Date and time': [...dateFunctions, ...dateConversionFunctions],
  Maths: [...arithmeticFunctions, ...mathsFunctions, ...bitFunctions],
  String: [...stringFunctions, ...patternFunctions, ...numberFormatFunctions, ...encodingFunctions, ...urlFunctions],
  Collection: [...arrayFunctions, ...subscriptFunctions, ...mapFunctions, ...lambdaFunctions],
  'JSON and CSV': [...jsonFunctions, ...csvFunctions],
  Variant: variantFunctions,
  Hash: hashFunctions,
  Avro: avroFunctions,
  'AES and XPath': scriptedFunctions,
  Random: randomFunctions,
  'Conditional and general': [...operators, ...generalFunctions],
  Generator: generatorFunctions,
};

const BY_NAME = new Map(
  Object.values(FAMILIES).flatMap((family) => family.flatMap((one) => one.names.map((name) => [name, one] as const))),
);

export interface FunctionSummary {
  readonly name: string;
  /** Such as `lpad(text: string, length: int, pad: string = ' ')`. */
  readonly signature: string;
  readonly help: string;
  readonly family: string;
}

/** Every function that can be called by name, synonyms included. */
export function listFunctions(): FunctionSummary[] {
  return Object.entries(FAMILIES)
    .flatMap(([family, declarations]) =>
      declarations.flatMap(({ names, parameterText, help }) =>
        names.map((name) => ({ name, signature: `${name}(${parameterText})`, help, family })),
      ),
    )
    .filter(({ name }) => /^\w+$/.test(name) && !['and', 'or', 'not', 'in'].includes(name))
    .sort((left, right) => (left.name < right.name ? -1 : 1));
}

export function findFunction(name: string): FunctionDeclaration {
  const declaration = BY_NAME.get(name);
  if (declaration) return declaration;
  if (isMissingFunction(name)) unsupported(`The function ${name}`);
  return failUnknownFunction(name);
}

/** Whether Millpond has it. A user's function may stand in for one of Spark's that it lacks. */
export function isBuiltInName(name: string): boolean {
  return BY_NAME.has(name);
}

/** The calls that may be of a user's function, each with the span of its name. `own` may replace built-in ones. */
export function functionReferences(root: Syntax, own?: ReadonlyMap<string, unknown>): { name: string; span: Span }[] {
  return callsByName(root).filter(({ name }) => !isBuiltInName(name) || own?.has(name));
}

export function failUnknownFunction(name: string, own: readonly string[] = [], wanted = 'function'): never {
  const known = [...own, ...listFunctions().map((one) => one.name)];
  const elsewhere = own.find((other) => other.endsWith(`.${name}`));
  const hint = elsewhere ? ` Did you mean "${elsewhere}"?` : didYouMean(name, known);
  return fail('UNRESOLVED_ROUTINE', `There is no ${wanted} "${name}".${hint}`);
}

export function isGeneratorName(name: string): boolean {
  return generatorFunctions.some(({ names }) => names.includes(name));
}
