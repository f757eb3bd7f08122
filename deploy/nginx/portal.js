// Answers from the portal's export. docs/export.md describes the files.

import crypto from "crypto";
import fs from "fs";

function serve(r) {
    const root = r.variables.portal_export;
    // The portal may know better than the files, as just after a key has been compromised.
    const isWithheld =
        (r.variables.upstream_status || "").endsWith("503") &&
        !r.variables.upstream_http_portal_outage;
    const found = !isWithheld && ["GET", "HEAD"].includes(r.method) && fileAskedFor(r, root);
    if (!found) {
        return unavailable(r);
    }
    const path = `${found.folder}/${found.name}`;
    const file = stat(`${root}/public/${path}`);
    if (file && file.size && file.mtimeMs > Date.now()) {
        return r.internalRedirect(`/.export/${path}`);
    }
    // Only a folder that has been written whole can tell that something is not published.
    if (!file && !found.mayLack && stat(`${root}/public/${found.folder}/.complete`)) {
        return refuse(r, 404, "not_found", "Nothing is published under this name.");
    }
    return unavailable(r);
}

function fileAskedFor(r, root) {
    const host = (r.headersIn.Host || "").toLowerCase().replace(/:(443|80)$/, "");
    // Not r.uri, in which nginx has merged the slashes of an entityID.
    const url = host + r.variables.request_uri.split("?")[0];
    try {
        const addresses = JSON.parse(fs.readFileSync(`${root}/export.json`, "utf8")).addresses;
        const at = (kind, base) => Object.assign(Object.create(null), addresses[kind])[base];
        return samlFile(url, at) || openidFile(url, r.args, at);
    } catch (error) {
        return undefined;
    }
}

function openidFile(url, query, at) {
    const hosted = url.match(/^(.*)\/([0-9a-f]{24})\/\.well-known\/openid-federation$/);
    if (hosted && at("hosted", hosted[1])) {
        return { folder: at("hosted", hosted[1]), name: hosted[2] };
    }
    const asked = url.match(/^(.*?)\/(\.well-known\/openid-federation|[a-z_]+|jwks\.json)$/);
    const federation = asked && at("federations", asked[1]);
    if (!federation) {
        return undefined;
    }
    const file = (folder, name, mayLack) => ({ folder: `${federation}/${folder}`, name, mayLack });
    // A missing or repeated parameter throws. A space is a + that the client did not encode.
    const hashed = (name) => digest("sha256", query[name].replace(/ /g, "+"));
    const has = (names) => names.some((name) => query[name] !== undefined);
    switch (asked[2]) {
        case ".well-known/openid-federation":
            return file(".well-known", "openid-federation");
        case "jwks.json":
            return file(".well-known", "jwks.json");
        case "fetch":
            return file("fetch", sharded(hashed("sub")));
        case "list":
            return (
                !has(["entity_type", "intermediate", "trust_marked", "trust_mark_type"]) &&
                file("list", "all.json")
            );
        case "resolve":
            // The portal signs some answers only on request.
            return (
                !has(["entity_type"]) &&
                file("resolve", `${hashed("trust_anchor")}/${sharded(hashed("sub"))}.resolve`, true)
            );
        case "trust_mark":
            return file("trust_mark", `${hashed("trust_mark_type")}/${sharded(hashed("sub"))}.mark`);
    }
}

function samlFile(url, at) {
    const alias = at("feeds", url.replace(/\/$/, ""));
    if (alias) {
        const end = alias.lastIndexOf("/");
        return { folder: alias.slice(0, end), name: alias.slice(end + 1) };
    }
    const query = url.match(/^(.*?)(\/saml\/mdq)?\/entities\/(.+)$/);
    const queried = query && at(query[2] ? "federations" : "mdq", query[1]);
    if (queried) {
        const id = decodeURIComponent(query[3]);
        const sha1 = /^\{sha1\}[0-9a-f]{40}$/.test(id) ? id.slice(6) : digest("sha1", id);
        return { folder: `${queried}/mdq`, name: `${sharded(sha1)}.xml` };
    }
    const feed = url.match(/^(.*)\/saml\/([a-z]+\.(xml|crt))$/);
    const federation = feed && at("federations", feed[1]);
    return federation && { folder: `${federation}/saml`, name: feed[2] };
}

function digest(algorithm, text) {
    return crypto.createHash(algorithm).update(text).digest("hex");
}

function sharded(hex) {
    return `${hex.slice(0, 2)}/${hex}`;
}

function stat(path) {
    return fs.statSync(path, { throwIfNoEntry: false });
}

// Never a 404, which a client would take for a removal.
function unavailable(r) {
    r.headersOut["Retry-After"] = "10";
    refuse(r, 503, "temporarily_unavailable", "The portal cannot answer just now.");
}

function refuse(r, status, error, description) {
    r.headersOut["Content-Type"] = "application/json";
    r.headersOut["Cache-Control"] = "no-cache";
    r.headersOut["Access-Control-Allow-Origin"] = "*";
    r.return(status, JSON.stringify({ error, error_description: description }));
}

export default { serve };
