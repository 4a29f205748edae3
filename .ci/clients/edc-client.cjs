// Usage: node edc-client.cjs URL. Writes what EDC's JavaScript client reads of a catbridge, as JSON.
const { Catalog, EdcConnectorClient, expand } = require("@think-it-labs/edc-connector-client");

/** @param {Catalog} catalog */
function summary(catalog) {
  const offers = catalog.datasets.map((dataset) => [dataset.id, dataset.offers.map((offer) => offer.id)]);
  return {
    participant: catalog.participantId,
    originator: catalog.optionalValue("edc", "originator"),
    offers: Object.fromEntries(offers),
  };
}

/** @param {string} url */
async function main(url) {
  const builder = () => new EdcConnectorClient.Builder().federatedCatalogUrl(url);
  const federated = await builder().build().federatedCatalog.queryAll();
  const filtered = await builder().apiToken("dashboard").build().federatedCatalog.queryAll({
    "@type": "QuerySpec",
    filterExpression: [{ operandLeft: "participantId", operator: "!=", operandRight: federated[0].participantId }],
  });
  const response = await fetch(`${url}/2025-1/catalog/request`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ "@context": ["https://w3id.org/dspace/2025/1/context.jsonld"], "@type": "CatalogRequestMessage" }),
  });
  const merged = await expand(await response.json(), () => new Catalog());
  console.log(JSON.stringify({ federated: federated.map(summary), filtered: filtered.map(summary), merged: summary(merged) }));
}

main(process.argv[2]);
