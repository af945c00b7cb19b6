import { expect, onTestFinished, test } from "vitest";
import { reportOf } from "../experiments/compare/reports.js";
import { startService } from "../support/service.js";
import { describeInBrowser } from "./browser.js";

describeInBrowser("the experiment pages", (open) => {
  test("two experiments are picked and compared, and one is read and deleted", async () => {
    const service = await startService();
    onTestFinished(() => service.stop());
    const after = reportOf("P F S", { name: "two", created_at: "2026-03-02T00:00:00Z" });
    after.cases[1].output = "<b>refunded</b>";
    await service.api("POST", "/experiments", after);
    await service.api("POST", "/experiments", reportOf("P P P", { name: "one", created_at: "2026-03-01T00:00:00Z" }));

    const page = await open(`${service.url}/#/experiments`);
    await page.getByLabel("Pick two").check();
    await page.getByLabel("Pick one").check();
    await page.getByRole("button", { name: "Compare" }).click();
    expect(await page.getByRole("alert").innerText()).toMatch(/^r: the pass rate fell from 100% to 50.0%/);
    expect(await page.getByRole("img", { name: /includes no change/ }).count()).toBe(1);
    const side = (list, name) => page.getByRole("region", { name: list }).getByRole("region", { name }).innerText();
    expect(await side("Regressed", "Before")).toContain("answer P");
    expect(await side("Regressed", "After")).toMatch(/It is fail.*<b>refunded<\/b>/s);
    expect(await side("No longer judged", "After")).toContain("It is skip");

    await page.getByRole("link", { name: "two" }).click();
    await page.getByRole("button", { name: "Needing attention (1)" }).click();
    await page.getByText("c1", { exact: true }).click();
    await page.getByText("It is fail.").waitFor();
    await page.getByRole("button", { name: "Delete" }).click();
    await page.getByRole("button", { name: "Delete the experiment" }).click();
    await page.getByLabel("Pick one").waitFor();
    expect(await page.getByLabel("Pick two").count()).toBe(0);
  });
});
