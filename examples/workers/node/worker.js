// An Obverse worker over gRPC. Replace `simulate` with your own.
//
//   npm install && obverse proto -o build
//   node worker.js 127.0.0.1:50051 can
import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

// It returns a number for each output, or an array for the residuals of a least-squares objective.
// It must not block the event loop, or heartbeats stop: use a child process or a worker thread.
async function simulate({ radius, height }) {
  await sleep(1000 * (process.env.SIMULATION_SECONDS ?? 0));
  if (height > 8 * radius) throw new Error("too slender to mesh");
  return {
    area: 2 * Math.PI * radius * (radius + height),
    volume: Math.PI * radius * radius * height,
  };
}

const [address, study] = process.argv.slice(2);
if (!study) quit("usage: node worker.js HOST:PORT STUDY");
const worker = `${hostname()}-${process.pid}`;

const contract = fileURLToPath(new URL("build/obverse/v1/optimizer.proto", import.meta.url));
const definition = protoLoader.loadSync(contract, { enums: String, defaults: true, oneofs: true });
const { OptimizerService } = grpc.loadPackageDefinition(definition).obverse.v1;
// For TLS, use grpc.credentials.createSsl().
const client = new OptimizerService(address, grpc.credentials.createInsecure(), {
  "grpc.keepalive_time_ms": 20_000,
  "grpc.keepalive_permit_without_calls": 1,
  "grpc.max_reconnect_backoff_ms": 1_000, // The usual two minutes would outlast a lease.
});
const metadata = new grpc.Metadata();
const token = process.env.OBVERSE_TOKEN?.trim();
if (token) metadata.set("authorization", `Bearer ${token}`);

function quit(message) {
  console.error(message);
  process.exit(1);
}

function callOnce(method, request, seconds) {
  const deadline = Date.now() + 1000 * seconds;
  return promisify(client[method]).call(client, request, metadata, { deadline });
}

// Sends the very same request until the server answers it.
async function call(method, request) {
  const passing = ["UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED", "UNKNOWN"];
  for (;;) {
    try {
      return await callOnce(method, request, 60);
    } catch (error) {
      const cut = error.details?.includes("RST_STREAM"); // A dying server, reported as INTERNAL.
      if (!cut && !passing.includes(grpc.status[error.code])) quit(`${method}: ${error.message}`);
      console.error(`${method}: ${error.message}; trying again`);
      await sleep(500 + 500 * Math.random());
    }
  }
}

async function evaluate(trial) {
  const fields = Object.entries(trial.params.fields);
  const params = Object.fromEntries(fields.map(([name, value]) => [name, value[value.kind]]));
  try {
    const result = { trialId: trial.id, outputs: {}, residuals: {} };
    for (const [name, value] of Object.entries(await simulate(params))) {
      if (Array.isArray(value)) result.residuals[name] = { values: value };
      else result.outputs[name] = value; // NaN fails the trial.
    }
    return result;
  } catch (error) {
    return { trialId: trial.id, failure: { reason: error.message ?? String(error), detail: error.stack } };
  }
}

const studyUid = (await call("GetStudy", { study })).study.uid;
const from = { study, studyUid, worker };
for (;;) {
  const ask = { ...from, requestId: randomUUID(), waitSeconds: 30, byName: true };
  const { outcome, trials, leaseSeconds } = await call("Ask", ask);
  if (outcome === "ASK_OUTCOME_FINISHED") break;
  if (outcome === "ASK_OUTCOME_WAIT") continue;

  const [trial] = trials;
  const beat = Math.min(leaseSeconds / 3, 20);
  // A heartbeat that fails needs no retry, since the next is on its way.
  const renew = () => callOnce("Heartbeat", { ...from, trialIds: [trial.id] }, beat);
  const heartbeats = setInterval(() => renew().catch(() => {}), 1000 * beat);
  const result = await evaluate(trial);
  const [receipt] = (await call("Tell", { ...from, results: [result] })).receipts;
  clearInterval(heartbeats);
  if (receipt.verdict === "VERDICT_REFUSED") quit(`${receipt.error}: ${JSON.stringify(result)}`);
}
client.close();
console.error(`${study} has finished`);
