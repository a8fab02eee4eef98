import { expect, test } from "vitest";
import { TIMESTAMP_3, TIMESTAMP_LTZ_3 } from "../../../src/engine/core/types/sql-type.ts";
import { csvHeader, csvRowWriter, formatWatermark, rowWriter } from "../../../src/engine/formats/output.ts";
import { tableOf } from "./decode.ts";

const TEN = Date.UTC(2024, 4, 1, 10, 0, 5);

test("rows are JSON with exact digits", () => {
  const { columns } = tableOf({
    'a"b': "BIGINT",
    price: "DECIMAL(10, 2)",
    ratio: "DOUBLE",
    at: "TIMESTAMP_LTZ(3)",
    tags: "MAP<DATE, ARRAY<BIGINT>>",
  });
  const row = [9007199254740993n, 127500, Number.NaN, TEN, [[0, [1, null]]], "hidden"];
  const rest = '"ratio":"NaN","at":"2024-05-01T10:00:05.000Z"';
  expect(rowWriter(columns, { numbers: "number" })(row)).toBe(
    `{"a\\"b":9007199254740993,"price":1275.00,${rest},"tags":{"1970-01-01":[1,null]}}`,
  );
  expect(rowWriter(columns, { numbers: "string" })(row)).toBe(
    `{"a\\"b":"9007199254740993","price":"1275.00",${rest},"tags":{"1970-01-01":["1",null]}}`,
  );
});

test("a watermark is written as its column is", () => {
  expect(formatWatermark(TEN, TIMESTAMP_3)).toBe("2024-05-01T10:00:05.000");
  expect(formatWatermark(TEN, { kind: "TIMESTAMP", precision: 0 })).toBe("2024-05-01T10:00:05");
  expect(formatWatermark(TEN - 1, { kind: "TIMESTAMP", precision: 0 })).toBe("2024-05-01T10:00:04.999");
  expect(formatWatermark(Infinity, TIMESTAMP_LTZ_3)).toBe("9999-12-31T23:59:59.999Z");
  expect(formatWatermark(-Infinity, TIMESTAMP_3)).toBeNull();
  expect(formatWatermark(TEN, null)).toBeNull();
});

test("CSV keeps formula cells text, and negative numbers numbers", () => {
  const { columns } = tableOf({ "=name": "STRING", n: "INT" });
  const write = csvRowWriter(columns);
  expect(csvHeader(columns)).toBe("'=name,n\r\n");
  expect(
    ["=1+1", "+1", "-1", "@a", " =1", "\tx", "a;=1", 'say "hi"', "", null].map((text) => write([text, -1])),
  ).toEqual(
    ["'=1+1", "'+1", "'-1", "'@a", "' =1", `"'\tx"`, '"a;=1"', '"say ""hi"""', '""', ""].map(
      (cell) => `${cell},-1\r\n`,
    ),
  );
});
