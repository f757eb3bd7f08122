"use strict";

const viewer = document.getElementById("api-docs");

SwaggerUIBundle({
  domNode: viewer,
  url: viewer.dataset.descriptionUrl,
  deepLinking: true,
  // There are too many operations to show at once.
  docExpansion: "none",
  defaultModelsExpandDepth: -1,
  // By default, Swagger UI would have an outside service validate the description.
  validatorUrl: null,
  // It leaves this list without a name for screen readers.
  onComplete: () => viewer.querySelector("#servers")?.setAttribute("aria-label", "Servers"),
});
