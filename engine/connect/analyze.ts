// AnalyzePlan: the questions about a plan that read no rows.
import { createHash } from 'node:crypto';
import type { MessageInitShape } from '@bufbuild/protobuf';
import { structOf } from '../core/data-type';
import { schemaDdl } from '../core/ddl';
import { explain, inputFiles, isLocal, meaning } from '../dataframes/inspect';
import { type Frame, schemaOfFrame } from '../sql/frames';
import { given, lacking } from './decoding';
import type * as pb from './messages';
import type { PlanReader } from './plans/reader';
import { fieldsOf, typeInText, typeMessage } from './types';

type Analysis = MessageInitShape<typeof pb.AnalyzePlanResponseSchema>['result'];

const SPARK_VERSION = '4.1.2';

export async function analyze(plan: PlanReader, { analyze: request }: pb.AnalyzePlanRequest): Promise<Analysis> {
  const { work, client } = plan;
  const frameOf = (own: pb.Plan | undefined): Promise<Frame> =>
    plan.read(own?.opType.case === 'root' ? own.opType.value : undefined);
  const meaningOf = async (own: pb.Plan | undefined): Promise<string> => meaning(work, await frameOf(own));
  const { case: kind, value } = request;
  switch (kind) {
    case 'schema':
      return { case: kind, value: { schema: typeMessage(structOf(schemaOfFrame(await frameOf(value.plan)))) } };
    case 'explain':
      return { case: kind, value: { explainString: await explain(work, await frameOf(value.plan)) } };
    case 'isLocal':
      return { case: kind, value: { isLocal: isLocal(await frameOf(value.plan)) } };
    case 'isStreaming':
      return { case: kind, value: { isStreaming: (await frameOf(value.plan)).isStreaming } };
    case 'inputFiles':
      return { case: kind, value: { files: await inputFiles(work, await frameOf(value.plan)) } };
    case 'sparkVersion':
      return { case: kind, value: { version: SPARK_VERSION } };
    case 'ddlParse':
      return { case: kind, value: { parsed: typeMessage(typeInText(value.ddlString)) } };
    case 'jsonToDdl': {
      const columns = fieldsOf(typeInText(value.jsonString)).map((column) => schemaDdl([column]));
      return { case: kind, value: { ddlString: columns.join(',') } };
    }
    case 'sameSemantics':
      return {
        case: kind,
        value: { result: (await meaningOf(value.targetPlan)) === (await meaningOf(value.otherPlan)) },
      };
    case 'semanticHash': {
      const digest = createHash('sha256').update(await meaningOf(value.plan));
      return { case: kind, value: { result: digest.digest().readInt32BE() } };
    }
    case 'persist':
      await client.persist(plan, given(value.relation), value.storageLevel);
      return { case: kind, value: {} };
    case 'unpersist':
      await client.unpersist(given(value.relation));
      return { case: kind, value: {} };
    case 'getStorageLevel':
      return {
        case: kind,
        value: { storageLevel: client.persistedAs(given(value.relation))?.level ?? { replication: 1 } },
      };
    default:
      throw lacking('analysis', kind);
  }
}
