import { z } from "zod";
import { alertStatus } from "../../pipeline/alerts/state-machine.js";
import { unknownName } from "../../util/did-you-mean.js";
import { InputError } from "../../util/errors.js";
import { route } from "../route.js";
import { nameParams, pageOfList, pageShape } from "./parameters.js";

export const alertRoutes = [
  route({
    method: "get",
    path: "/alerts",
    summary: "List the alerts with their states",
    query: z.strictObject(pageShape),
    async handle({ service: { config, store }, query }) {
      const page = pageOfList(config.settings.alerts, query);
      return {
        ...page,
        items: await Promise.all(page.items.map((alert) => alertStatus(store.alerts, alert, Date.now()))),
      };
    },
  }),

  route({
    method: "get",
    path: "/alerts/{name}",
    summary: "Read an alert's state",
    params: nameParams,
    async handle({ service: { config, store }, params }) {
      const { alerts } = config.settings;
      const alert = alerts.find(({ name }) => name === params.name);
      if (alert) return alertStatus(store.alerts, alert, Date.now());
      const names = alerts.map(({ name }) => name);
      throw new InputError("not_found", unknownName("alert", params.name, names));
    },
  }),

  route({
    method: "post",
    path: "/alerts",
    summary: "Always refused: alerts come from the config file",
    statuses: [],
    async handle({ response }) {
      response.set("Allow", "GET");
      throw new InputError(
        "method_not_allowed",
        "Alerts come from the config file alone, because they name a URL. Add one under `alerts` there, and restart.",
      );
    },
  }),
];
