// Config: a client's calls on its session's settings.
import { StudioError } from '../core/error';
import { changeSetting, settingOrDefault } from '../dataframes/settings';
import { settingOf } from '../session/statements/settings';
import { given, lacking } from './decoding';
import type * as pb from './messages';
import type { PlanReader } from './plans/reader';

const PYTHON_SETTING = 'spark.sql.execution.pyspark.python';
/** More than a message can hold, so that a client sends its rows within the plan. */
const NEVER = String(2 ** 31 - 1);

/** The client reads these, and acts on them by itself. */
const CLIENT_SETTINGS = new Map(
  Object.entries({
    'spark.connect.session.planCompression.threshold': '-1',
    'spark.connect.session.planCompression.defaultAlgorithm': 'NONE',
    // The client would walk its stack for each Column, to send places that are not used here.
    'spark.python.sql.dataFrameDebugging.enabled': 'false',
    'spark.sql.connect.serverStacktrace.enabled': 'false',
    'spark.sql.execution.arrow.pyspark.selfDestruct.enabled': 'false',
    'spark.sql.execution.arrow.useLargeVarTypes': 'false',
    'spark.sql.execution.pandas.convertToArrowArraySafely': 'true',
    'spark.sql.execution.pandas.inferPandasDictAsMap': 'false',
    'spark.sql.execution.pandas.structHandlingMode': 'legacy',
    'spark.sql.execution.pyspark.binaryAsBytes': 'true',
    'spark.sql.execution.pythonUDF.arrow.enabled': 'false',
    'spark.sql.execution.pythonUDTF.arrow.enabled': 'false',
    'spark.sql.pyspark.inferNestedDictAsStruct.enabled': 'false',
    'spark.sql.pyspark.jvmStacktrace.enabled': 'false',
    'spark.sql.pyspark.legacy.inferArrayTypeFromFirstElement.enabled': 'false',
    'spark.sql.pyspark.legacy.inferMapTypeFromFirstPair.enabled': 'false',
    'spark.sql.repl.eagerEval.enabled': 'false',
    'spark.sql.repl.eagerEval.maxNumRows': '20',
    'spark.sql.repl.eagerEval.truncate': '20',
    'spark.sql.session.localRelationBatchOfChunksSizeBytes': NEVER,
    'spark.sql.session.localRelationCacheThreshold': NEVER,
    'spark.sql.session.localRelationChunkSizeBytes': NEVER,
    'spark.sql.session.localRelationChunkSizeRows': NEVER,
    'spark.sql.session.localRelationSizeLimit': NEVER,
  }),
);

/** Gives the pairs that were asked for. */
export async function configure(
  { work, client }: PlanReader,
  { operation }: pb.ConfigRequest,
): Promise<{ key: string; value?: string }[]> {
  const { session } = work;
  const valueOf = (key: string): string | undefined => settingOrDefault(session, key) ?? CLIENT_SETTINGS.get(key);
  const { case: kind, value: request } = given(operation).opType;
  switch (kind) {
    case 'set':
      for (const { key, value } of request.pairs) {
        await changeSetting(work, key, value);
        // Only from a client, since a workspace's own settings must not choose a program to run.
        if (key === PYTHON_SETTING && value) client.python.program = value;
      }
      return [];
    case 'unset':
      for (const key of request.keys) await changeSetting(work, key, undefined);
      return [];
    case 'get':
      return request.keys.map((key) => {
        const value = valueOf(key);
        if (value === undefined) throw new StudioError('SQL_CONF_NOT_FOUND', { message: `${key} is not set.` });
        return { key, value };
      });
    case 'getOption':
      return request.keys.map((key) => ({ key, value: valueOf(key) }));
    case 'getWithDefault':
      return request.pairs.map(({ key, value }) => ({
        key,
        value: settingOf(session, key) ?? CLIENT_SETTINGS.get(key) ?? value,
      }));
    case 'getAll': {
      const { prefix = '' } = request;
      const found = [...session.settings].filter(([key]) => key.startsWith(prefix));
      return found.map(([key, value]) => ({ key: key.slice(prefix.length), value }));
    }
    case 'isModifiable':
      return request.keys.map((key) => ({ key, value: String(valueOf(key) !== undefined) }));
    default:
      throw lacking('operation on settings', kind);
  }
}
