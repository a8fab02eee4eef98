// Two queries update and delete their own keys of one table, which a third sums up.
import type { Pipeline } from "./pipeline.ts";

const BRANCHES = ["east", "west"];

export const twoWriters: Pipeline = async (user, sabotage) => {
  const { random } = user.world;
  await user.createTable("stock", "(branch STRING, item INT, amount BIGINT, PRIMARY KEY (branch, item) NOT ENFORCED)");

  const runBranch = async (branch: string): Promise<{ branch: string; item: number; amount: number }[]> => {
    const amounts = new Map<number, number>();
    await user.createTable(branch, "(item INT, delta INT)");
    const firstRound = random.below(3);
    for (let round = 0; round < 4; round++) {
      await user.pause(3000);
      if (round === firstRound) {
        await user.define(`SET 'pipeline.name' = 'from_${branch}';
          INSERT INTO stock SELECT '${branch}', item, SUM(delta) FROM ${branch} GROUP BY item HAVING SUM(delta) > 0`);
      }
      if (round === 3 && sabotage.droppedWriter)
        await user.persist(() => user.catalog.drop("query", "from_west", false));
      const moves = random.several(1, 5, () => ({ item: random.below(4), delta: random.between(-5, 6) }));
      for (const { item, delta } of moves) amounts.set(item, (amounts.get(item) ?? 0) + delta);
      await user.send(branch, moves);
    }
    return [...amounts].filter(([, amount]) => amount > 0).map(([item, amount]) => ({ branch, item, amount }));
  };

  const [branches] = await Promise.all([
    Promise.all(BRANCHES.map(runBranch)),
    user
      .pause(8000)
      .then(() => user.createView("in_stock", "SELECT item, SUM(amount) AS amount FROM stock GROUP BY item")),
  ]);

  const stock = branches.flat();
  const totals = [...Map.groupBy(stock, ({ item }) => item)].map(([item, rows]) => ({
    item,
    amount: rows.reduce((sum, { amount }) => sum + amount, 0),
  }));
  return async () => {
    await user.expectRows("table", "stock", stock);
    await user.expectRows("query", "in_stock", totals);
  };
};
