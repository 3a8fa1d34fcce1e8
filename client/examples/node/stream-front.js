// Streams a front from an nslp server, using only the .proto files: node stream-front.js HOST:PORT
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const address = process.argv[2];
if (!address) {
  console.error("usage: node stream-front.js HOST:PORT");
  process.exit(2);
}

const definition = protoLoader.loadSync("nslp/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../../proto", import.meta.url))],
  enums: String,
  defaults: true,
});
const { LayoutService } = grpc.loadPackageDefinition(definition).nslp.v1;
const client = new LayoutService(address, grpc.credentials.createInsecure(), {
  // The front of a city can pass gRPC's default of 4 MiB.
  "grpc.max_receive_message_length": -1,
});

// Table 1 of Shan et al. (2018).
const routes = ["1 4", "1 3 6", "2 6", "1 5", "1 3 7", "2 7"].map((links, index) => ({
  id: `r${index + 1}`,
  links: links.split(" "),
}));
const request = { problem: { routes, scannerCost: 10, counterCost: 1 }, options: { schemes: 1 } };

try {
  for await (const { front } of client.streamSolve(request, { deadline: Date.now() + 30_000 })) {
    if (!front) continue;
    console.log(`${front.status}, ${front.stopReason}: no layout costs less than ${front.costLowerBound}`);
    for (const { cost, sensorCount, schemes } of front.points) {
      const [{ scanners, counters }] = schemes;
      console.log(`  cost ${cost}, ${sensorCount} sensors: scanners [${scanners}], counters [${counters}]`);
    }
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  client.close();
}
