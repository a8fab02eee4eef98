// The kafka and upsert-kafka sinks. One request is under way at a time, and all replicas in sync must have it before
// the next is sent, which keeps each key in order.
//
// kafkajs is pinned to 2.2.3: in 2.2.4 an open connection sets a zero-delay timer over and over, which burns CPU time.
import { connect, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import kafkajs, { type ISocketFactoryArgs, type PartitionerArgs, type Producer, type SASLOptions } from "kafkajs";
import type { KafkaSink } from "../../engine/connectors/kafka-options.ts";
import type { Connection, ConnectionContext, SinkBatch } from "./connection.ts";
import { partitionOf, requestsFor } from "./kafka-messages.ts";

export class KafkaTopic implements Connection {
  readonly #sink: KafkaSink;
  readonly #producer: Producer;
  /** The client's own `disconnect` waits for answers that may never come. */
  readonly #sockets = new Set<Socket>();
  #connected: Promise<void> | undefined;
  #closed = false;
  /** Messages with no key go to one partition for each request, in turn. */
  #turn = 0;

  constructor(sink: KafkaSink, { secrets }: ConnectionContext) {
    const { sasl, brokers, timeout } = sink;
    // The channel does the retrying. These few are to reach each bootstrap server, and to wait for a new topic's
    // leaders.
    const retry = { retries: brokers.length + 1, initialRetryTime: 100, multiplier: 1 };
    const client = new kafkajs.Kafka({
      clientId: sink.clientId,
      brokers: [...brokers],
      // The options allow only the mechanisms that take a name and a password.
      sasl: (sasl && {
        mechanism: sasl.mechanism.toLowerCase(),
        username: secrets.resolve(sasl.username),
        password: secrets.get(sasl.password),
      }) as SASLOptions | undefined,
      socketFactory: (target) => this.#open(target),
      connectionTimeout: timeout / (brokers.length + 1),
      enforceRequestTimeout: false,
      logLevel: kafkajs.logLevel.NOTHING,
      retry,
    });
    this.#sink = sink;
    this.#producer = client.producer({
      createPartitioner: () => (args) => this.#partition(args),
      allowAutoTopicCreation: sink.createsTopic,
      retry,
    });
  }

  async write({ from, changes }: SinkBatch): Promise<void> {
    const { topic, timeout, gzip } = this.#sink;
    const compression = gzip ? kafkajs.CompressionTypes.GZIP : kafkajs.CompressionTypes.None;
    try {
      if (this.#connected === undefined) this.#turn = from;
      this.#connected ??= this.#producer.connect();
      await this.#connected;
      for (const messages of requestsFor(this.#sink, changes)) {
        await this.#producer.send({ topic, messages, acks: -1, timeout, compression });
        this.#turn++;
      }
    } catch (error) {
      const cause = error instanceof Error ? error.message : String(error);
      // The runtime does not say why a handshake failed.
      const mayBeTls = this.#sink.tls && cause.startsWith("Connection error");
      const advice = mayBeTls ? ". TLS needs a certificate for the broker's name from a public authority." : "";
      throw new Error(`Kafka, topic ${topic}: ${cause}${advice}`);
    }
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#sockets) socket.destroy(new Error("The connection was closed."));
  }

  #open({ host, port, onConnect }: ISocketFactoryArgs): Socket {
    if (this.#closed) throw new Error("The connection was closed.");
    const socket = this.#sink.tls ? connectTls({ host, port }, onConnect) : connect({ host, port }, onConnect);
    this.#sockets.add(socket);
    return socket.once("close", () => this.#sockets.delete(socket));
  }

  #partition({ message, partitionMetadata }: PartitionerArgs): number {
    if (typeof message.key === "string") return partitionOf(message.key, partitionMetadata.length);
    const led = partitionMetadata.filter(({ leader }) => leader >= 0);
    return led[this.#turn % led.length]?.partitionId ?? 0;
  }
}
