// The types that a function's parameter accepts, and their implicit casts. Each accepts a bare NULL too.
import {
  BIGINT,
  BOOLEAN,
  DOUBLE,
  INT,
  isInteger,
  isNumeric,
  isString,
  NULL,
  type SqlType,
  STRING,
} from "../core/types/sql-type.ts";

/** Gives the type that an argument is cast to, or undefined to refuse it. */
export type ArgumentTypeStrategy = (type: SqlType) => SqlType | undefined;

/** Leaves an argument as it is. A bare NULL gets the type `ofNull`. */
export function accepting(accepts: (type: SqlType) => boolean, ofNull: SqlType): ArgumentTypeStrategy {
  return (type) => {
    if (type.kind === "NULL") return ofNull;
    return accepts(type) ? type : undefined;
  };
}

function castingTo(target: SqlType, accepts: (type: SqlType) => boolean): ArgumentTypeStrategy {
  return (type) => (type.kind === "NULL" || accepts(type) ? target : undefined);
}

export const ANY: ArgumentTypeStrategy = (type) => type;
export const CONDITION = accepting((type) => type.kind === "BOOLEAN", BOOLEAN);
export const TEXT = accepting(isString, STRING);
export const NUMBER = accepting(isNumeric, INT);
export const AS_INT = castingTo(INT, isInteger);
export const AS_BIGINT = castingTo(BIGINT, isInteger);
export const AS_DOUBLE = castingTo(DOUBLE, isNumeric);
export const AS_TEXT: ArgumentTypeStrategy = (type) => (isString(type) ? type : STRING);
export const ARRAY = accepting((type) => type.kind === "ARRAY", { kind: "ARRAY", element: NULL });
export const MAP = accepting((type) => type.kind === "MAP", { kind: "MAP", key: NULL, value: NULL });
