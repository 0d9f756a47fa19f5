import { expect, test } from 'vitest';
import { Connections, passing } from '../../engine/connectors/kafka/broker/connections';
import { KafkaSecrets } from '../../engine/connectors/kafka/secrets';
import { Options } from '../../engine/core/options';
import { scenario } from '../support/lake';

/** As the client words the failure of a socket. */
function ofSocket(text: string) {
  return Object.assign(new Error(`Connection error: ${text}`), { name: 'KafkaJSConnectionError', retriable: true });
}

test.for([
  [passing('There is no topic alerts yet.'), 'KAFKA_BROKER_UNREACHABLE'],
  [passing('There is no topic certificate yet.'), 'KAFKA_BROKER_UNREACHABLE'],
  [ofSocket('getaddrinfo ENOTFOUND alert.example'), 'KAFKA_BROKER_UNREACHABLE'],
  [ofSocket('self-signed certificate'), 'KAFKA_ACCESS_DENIED'],
  [ofSocket("Hostname/IP does not match certificate's altnames"), 'KAFKA_ACCESS_DENIED'],
  [ofSocket('SSL routines:ssl3_read_bytes:sslv3 alert handshake failure:'), 'KAFKA_ACCESS_DENIED'],
] as const)("a topic's or a host's name is not taken for a refusal: %s", async ([failure, code]) => {
  const { paths } = (await scenario()).workspace;
  const options = new Options({ 'kafka.default.api.timeout.ms': '0' });
  const connections = new Connections({
    servers: ['localhost:1'],
    approved: [],
    options,
    secrets: new KafkaSecrets(),
    paths,
  });
  await expect(connections.ask(() => Promise.reject(failure))).rejects.toMatchObject({ code });
});
