import type { Dialect } from "../dialect.js";

/** LlamaIndex. OpenLLMetry records each of its methods as a task named `class.method`. */
export const llamaIndex: Dialect = {
  name: "llamaindex",
  refine({ name, scope }, reading) {
    if (reading.kind !== "chain" || !scope.includes("llamaindex") || !/retriever\w*\.(?:a?retrieve|task)$/i.test(name))
      return;
    if (name.endsWith(".task") && !/Retriever\.task$/.test(name)) return;
    reading.kind = "retriever";
    reading.recognised = true;
  },
};
