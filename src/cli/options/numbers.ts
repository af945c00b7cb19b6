import { InvalidArgumentError } from "commander";

/** Makes the parser of a flag that takes a number. `wanted` completes "Give ...". */
export const numberWhere = (fits: (value: number) => boolean, wanted: string) => (text: string) => {
  if (text.trim() !== "" && fits(Number(text))) return Number(text);
  throw new InvalidArgumentError(`Give ${wanted}.`);
};

export const wholeNumber = (least: number, most?: number) =>
  numberWhere(
    (value) => Number.isSafeInteger(value) && value >= least && value <= (most ?? value),
    most === undefined ? `a whole number, ${least} or more` : `a whole number from ${least} to ${most}`,
  );
