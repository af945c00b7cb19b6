import { join } from "node:path";
import { validate } from "../../../src/config/yaml/document.js";
import { readDataset } from "../../../src/experiments/datasets/read.js";
import { scratch } from "../../support/cli.js";

export const readText = (name, content, options = {}) => readDataset(join(scratch({ [name]: content }), name), options);

const values = (checks) => checks.map(({ value }) => value);

/** The dataset with its checks as they were written. */
export const plain = ({ name, cases, evaluators }) => ({
  name,
  cases: cases.map((one) => ({ ...one, evaluators: values(one.evaluators) })),
  evaluators: values(evaluators),
});

export const compileChecks = (dataset, config) =>
  [dataset, ...dataset.cases].flatMap(({ evaluators }) => evaluators.map((one) => validate(config.toolkit.check, one)));
