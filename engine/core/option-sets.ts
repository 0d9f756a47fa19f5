// Every option of a reader or a writer, by where it is given.

export interface OptionSet {
  /** Completes "… is not an option of". */
  readonly of: string;
  readonly obeyed: readonly string[];
  /** They tune a cluster, a cloud account or the layout of files, and change no row. */
  readonly harmless: readonly string[];
  /** Those that are refused, unless they have one of these values, which ask for what is done anyway. */
  readonly refused?: Readonly<Record<string, readonly string[]>>;
  /** Set where an option that nobody declares might have been meant to spare rows. */
  readonly refusesUnknown?: boolean;
}

function names(text: string): string[] {
  return text.trim().split(/\s+/);
}

/** A name that ends in a dot stands for all that start with it. */
export const HARMLESS_ANYWHERE = names('path fs. dfs. parquet. mapreduce. spark.');

const REPLACING = { replaceWhere: [], replaceUsing: [], replaceOn: [] };

const FILE_READER: OptionSet = {
  of: 'a reader of files',
  obeyed: names(`
    format schemaLocation inferColumnTypes schemaHints schemaEvolutionMode includeExistingFiles allowOverwrites
    maxFilesPerTrigger maxBytesPerTrigger partitionColumns validateOptions cleanSource sourceArchiveDir
    cleanSource.moveDestination cleanSource.retentionDuration latestFirst pathGlobFilter fileNamePattern
    recursiveFileLookup ignoreCorruptFiles ignoreMissingFiles modifiedAfter modifiedBefore rescuedDataColumn
    readerCaseSensitive mode columnNameOfCorruptRecord encoding charset multiLine dateFormat timestampFormat
    timestampNTZFormat timeZone mergeSchema basePath dateOrder loadAsideRows loadCutFiles loadRepeatedFiles lenientIntegers
    sep delimiter quote escape header comment nullValue nanValue positiveInf negativeInf inferSchema preferDate
    enforceSchema ignoreLeadingWhiteSpace ignoreTrailingWhiteSpace skipRows skipTotalRow rowNames decimalMark
    sheetName headerRows dataAddress wholetext datetimeRebaseMode int96RebaseMode
    allowSingleQuotes allowNonNumericNumbers allowComments allowUnquotedFieldNames allowNumericLeadingZeros
    allowUnquotedControlChars allowBackslashEscapingAnyCharacter primitivesAsString prefersDecimal dropFieldIfAllNull
    singleVariantColumn
    enableStableIdentifiersForUnionType stableIdentifierPrefixForUnionType recursiveFieldMaxDepth
    rowTag attributePrefix valueTag wildcardColName excludeAttribute ignoreNamespace ignoreSurroundingSpaces`),
  harmless: names(`
    useNotifications useManagedFileEvents useIncrementalListing backfillInterval maxFileAge samplingRatio
    maxColumns maxCharsPerColumn inputBufferSize columnPruning useUnsafeRow maxCachedFiles discardCachedInputRatio
    region queueUrl subscriptionId tenantId clientId clientSecret resourceGroup connectionString queueName awsAccessKey
    awsSecretKey roleArn roleExternalId roleSessionName stsEndpoint projectId client clientEmail privateKey privateKeyId
    subscription databricks.serviceCredential fetchParallelism resourceTag resourceTag. pathRewrites listOnStart
    cleanSource.waitForCompletion
    compression codec extension escapeQuotes quoteAll ignoreNullFields pretty writeNonAsciiCharacterAsCodePoint
    rootTag declaration arrayElementName validateName indent recordName recordNamespace`),
  refused: {
    lineSep: ['\n', '\r\n', '\r'],
    locale: ['en-us', 'en', 'us'],
    emptyValue: [''],
    inferTimestamp: ['false'],
    enableDateTimeParsingFallback: ['false'],
    useStrictGlobber: ['true'],
    fileNameOnly: ['false'],
    ignoreInvalidPartitionPaths: ['false'],
    unescapedQuoteHandling: ['stop_at_delimiter'],
    charToEscapeQuoteEscaping: [],
    failOnUnknownFields: ['false'],
    failOnWidenedFields: ['false'],
    ignoreExtension: ['true'],
    positionalFieldMatching: ['false'],
    useLegacyXMLParser: ['false'],
    rowValidationXSDPath: [],
    avroSchema: [],
    avroSchemaUrl: [],
    badRecordsPath: [],
  },
};

const FILE_WRITER: OptionSet = {
  of: 'a writer of files',
  obeyed: names(`
    header sep delimiter nullValue dateFormat timestampFormat timestampNTZFormat timeZone ignoreNullFields compression
    ignoreLeadingWhiteSpace ignoreTrailingWhiteSpace comment partitionOverwriteMode checkpointLocation maxRecordsPerFile`),
  harmless: ['retention'],
  refused: {
    ...REPLACING,
    quote: ['"'],
    escape: ['\\'],
    quoteAll: ['false'],
    escapeQuotes: ['true'],
    charToEscapeQuoteEscaping: [],
    emptyValue: ['""'],
    lineSep: ['\n'],
    encoding: ['utf-8', 'utf8'],
    charset: ['utf-8', 'utf8'],
    locale: ['en-us', 'en', 'us'],
    pretty: ['false'],
    writeNonAsciiCharacterAsCodePoint: ['false'],
    extension: [],
    codec: [],
    datetimeRebaseMode: ['corrected', 'exception'],
    int96RebaseMode: ['corrected', 'exception'],
  },
  refusesUnknown: true,
};

const DELTA_READER: OptionSet = {
  of: 'a read of a Delta table',
  obeyed: names(`
    versionAsOf timestampAsOf readChangeFeed readChangeData startingVersion startingTimestamp endingVersion endingTimestamp`),
  harmless: [],
};

const DELTA_STREAM: OptionSet = {
  of: 'a Delta stream',
  obeyed: names(`
    maxFilesPerTrigger maxBytesPerTrigger skipChangeCommits ignoreDeletes ignoreChanges ignoreFileDeletion readChangeFeed
    readChangeData startingVersion startingTimestamp excludeRegex failOnDataLoss withEventTimeOrder`),
  harmless: names('streamingSourceTrackingId schemaLocation'),
  refused: {
    endingVersion: [],
    endingTimestamp: [],
    schemaTrackingLocation: [],
    allowSourceColumnDrop: [],
    allowSourceColumnRename: [],
    allowSourceColumnTypeChange: [],
  },
};

const DELTA_LAYOUT = names('optimizeWrite autoCompact compression writePartitionColumns queryName');

const DELTA_WRITER: OptionSet = {
  of: 'a write to a Delta table',
  obeyed: names(`
    mergeSchema overwriteSchema replaceWhere replaceUsing partitionOverwriteMode userMetadata txnAppId txnVersion
    dataChange maxRecordsPerFile delta.`),
  harmless: [...DELTA_LAYOUT, 'targetAlias'],
  refused: { replaceOn: [], useNullIntolerantEqualityWithDPO: ['false'] },
  refusesUnknown: true,
};

const DELTA_SINK: OptionSet = {
  of: 'a stream into a table',
  obeyed: names('checkpointLocation mergeSchema overwriteSchema partitionBy userMetadata maxRecordsPerFile delta.'),
  // A stream's batches have transaction ids of their own.
  harmless: [...DELTA_LAYOUT, 'txnAppId', 'txnVersion'],
  refused: { ...REPLACING, partitionOverwriteMode: ['static'], dataChange: ['true'] },
  refusesUnknown: true,
};

/** Those of Kafka's own client that say where a broker is, and how to be let in. */
const KAFKA_CLIENT = names(`
  kafka.bootstrap.servers kafka.client.id kafka.request.timeout.ms kafka.default.api.timeout.ms kafka.security.protocol
  kafka.sasl.mechanism kafka.sasl.jaas.config kafka.ssl.endpoint.identification.algorithm kafka.ssl.key.password
  kafka.ssl.truststore.location kafka.ssl.truststore.certificates kafka.ssl.keystore.location kafka.ssl.keystore.password
  kafka.ssl.keystore.key kafka.ssl.keystore.certificate.chain`);

/** A store's type shows in its bytes. The others tune the client. */
const KAFKA_TUNING = names(`
  kafka.ssl.truststore.type kafka.ssl.truststore.password kafka.ssl.keystore.type kafka.acks kafka.retries kafka.linger.ms
  kafka.compression.type kafka.enable.idempotence kafka.batch. kafka.buffer. kafka.client. kafka.connections. kafka.delivery.
  kafka.fetch. kafka.group. kafka.heartbeat. kafka.max. kafka.metadata. kafka.metrics. kafka.receive. kafka.reconnect.
  kafka.retry. kafka.send. kafka.session. kafka.socket. kafka.check.crcs`);

const KAFKA_READER: OptionSet = {
  of: 'a reader of Kafka',
  obeyed: [
    ...names(`
      subscribe subscribePattern assign startingOffsets endingOffsets startingTimestamp endingTimestamp
      startingOffsetsByTimestamp endingOffsetsByTimestamp startingOffsetsByTimestampStrategy maxOffsetsPerTrigger
      minOffsetsPerTrigger maxTriggerDelay failOnDataLoss includeHeaders kafka.isolation.level`),
    ...KAFKA_CLIENT,
  ],
  harmless: [
    ...names('minPartitions maxRecordsPerPartition groupIdPrefix kafkaConsumer. fetchOffset.'),
    ...KAFKA_TUNING,
  ],
  refused: {
    'kafka.auto.offset.reset': [],
    'kafka.enable.auto.commit': [],
    'kafka.key.deserializer': [],
    'kafka.value.deserializer': [],
    'kafka.interceptor.classes': [],
  },
  refusesUnknown: true,
};

const KAFKA_WRITER: OptionSet = {
  of: 'a writer to Kafka',
  obeyed: [...names('topic checkpointLocation kafka.max.request.size'), ...KAFKA_CLIENT],
  harmless: KAFKA_TUNING,
  refused: {
    'kafka.key.serializer': [],
    'kafka.value.serializer': [],
    'kafka.partitioner.class': [],
    'kafka.partitioner.ignore.keys': ['false'],
    'kafka.interceptor.classes': [],
    'kafka.transactional.id': [],
  },
  refusesUnknown: true,
};

export const OPTION_SETS = {
  fileReader: FILE_READER,
  fileWriter: FILE_WRITER,
  deltaReader: DELTA_READER,
  deltaStream: DELTA_STREAM,
  deltaWriter: DELTA_WRITER,
  deltaSink: DELTA_SINK,
  otherSink: { of: 'this stream', obeyed: names('checkpointLocation truncate numRows'), harmless: [] },
  rate: {
    of: 'the rate source',
    obeyed: ['rowsPerSecond'],
    harmless: ['numPartitions'],
    refused: { rampUpTime: ['0', '0s'] },
  },
  kafkaReader: KAFKA_READER,
  kafkaWriter: KAFKA_WRITER,
  socket: { of: 'the socket source', obeyed: names('host port includeTimestamp'), harmless: ['numPartitions'] },
  copyInto: { of: 'COPY_OPTIONS', obeyed: ['force', 'mergeSchema'], harmless: [], refusesUnknown: true },
} as const satisfies Record<string, OptionSet>;
