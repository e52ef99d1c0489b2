// An esbuild plugin that rewrites the uses of arrays that are slow until V8 has optimised a function, which most of a
// short run never sees. Each step of an iterator is a call and an allocation, and `flatMap` and `at` call into C++.
//
//     for (const x of list) S     ->   for (let a = list, i = 0; i < a.length; i++) { const x = a[i]; S }
//     const [x, y] = pair;        ->   const { 0: x, 1: y } = pair;
//     [x, ...list]                ->   append$([x], list)
//     list.flatMap(f)             ->   flatMap$(list, f)
//     list.at(-1)                 ->   last$(list)
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const { factory: make } = ts;

function transformer(checker, context) {
  const isArray = (node) => {
    const type = checker.getTypeAtLocation(node);
    return (type.isUnion() ? type.types : [type]).every(
      (each) => checker.isArrayType(each) || checker.isTupleType(each),
    );
  };
  const declare = (flags, ...pairs) =>
    make.createVariableDeclarationList(
      pairs.map(([name, value]) => make.createVariableDeclaration(name, undefined, undefined, value)),
      flags,
    );

  const loop = ({ initializer, expression, statement }, position) => {
    const [array, index] = ["array", "index"].map((name) => make.createIdentifier(`${name}$${position}`));
    const item = [initializer.declarations[0].name, make.createElementAccessExpression(array, index)];
    return make.createForStatement(
      declare(ts.NodeFlags.Let, [array, expression], [index, make.createNumericLiteral(0)]),
      make.createLessThan(index, make.createPropertyAccessExpression(array, "length")),
      make.createPostfixIncrement(index),
      make.createBlock([make.createVariableStatement(undefined, declare(initializer.flags, item)), statement]),
    );
  };
  const pattern = ({ elements }) =>
    make.createObjectBindingPattern(
      elements.flatMap(({ name, initializer }, index) =>
        name ? [make.createBindingElement(undefined, make.createNumericLiteral(index), name, initializer)] : [],
      ),
    );

  const call = (name, ...args) => make.createCallExpression(make.createIdentifier(name), undefined, args);
  const joined = ([first, ...others]) =>
    others.reduce(
      (list, each) =>
        call("append$", list, ts.isSpreadElement(each) ? each.expression : make.createArrayLiteralExpression([each])),
      make.createArrayLiteralExpression([first]),
    );
  const hasLaterSpread = (node) => {
    const spreads = node.elements.slice(1).filter(ts.isSpreadElement);
    return spreads.length > 0 && spreads.every(({ expression }) => isArray(expression)) && !ts.isAssignmentTarget(node);
  };
  /** The name of the method in `list.name(x)`. */
  const methodOf = (node) => {
    const isMethod = ts.isCallExpression(node) && ts.isPropertyAccessExpression(node.expression);
    const isPlain = isMethod && !ts.isOptionalChain(node) && node.arguments.length === 1;
    return isPlain && isArray(node.expression.expression) ? node.expression.name.text : undefined;
  };

  const visit = (node) => {
    const visited = ts.visitEachChild(node, visit, context);
    if (ts.isForOfStatement(node) && !node.awaitModifier && isArray(node.expression)) return loop(visited, node.pos);
    if (ts.isArrayBindingPattern(node) && !node.elements.some((each) => each.dotDotDotToken) && isArray(node))
      return pattern(visited);
    if (ts.isArrayLiteralExpression(node) && hasLaterSpread(node)) return joined(visited.elements);
    const method = methodOf(node);
    if (method === "flatMap") return call("flatMap$", visited.expression.expression, visited.arguments[0]);
    if (method === "at" && node.arguments[0].getText() === "-1") return call("last$", visited.expression.expression);
    return visited;
  };
  return visit;
}

export function plainArrays(tsconfig) {
  const { config } = ts.readConfigFile(tsconfig, ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, dirname(resolve(tsconfig)));
  const program = ts.createProgram(fileNames, options);
  const rewrite = (path) => {
    const { transformed } = ts.transform(program.getSourceFile(path), [
      (context) => transformer(program.getTypeChecker(), context),
    ]);
    return ts.createPrinter().printFile(transformed[0]);
  };
  return {
    name: "plain-arrays",
    setup: (build) => {
      build.initialOptions.inject = [fileURLToPath(new URL("array-functions.mjs", import.meta.url))];
      build.onLoad({ filter: /\.ts$/ }, ({ path }) => ({ contents: rewrite(path), loader: "ts" }));
    },
  };
}
