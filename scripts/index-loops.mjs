// An esbuild plugin that reads arrays by index where the source iterates over them. Until V8 has optimised a function,
// which most of a short run never sees, each step of an iterator is a call and an allocation.
//
//     for (const x of list) S     ->   for (let a = list, i = 0; i < a.length; i++) { const x = a[i]; S }
//     const [x, y] = pair;        ->   const { 0: x, 1: y } = pair;
import { dirname, resolve } from "node:path";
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

  const visit = (node) => {
    const visited = ts.visitEachChild(node, visit, context);
    if (ts.isForOfStatement(node) && !node.awaitModifier && isArray(node.expression)) return loop(visited, node.pos);
    if (ts.isArrayBindingPattern(node) && !node.elements.some((each) => each.dotDotDotToken) && isArray(node))
      return pattern(visited);
    return visited;
  };
  return visit;
}

export function indexLoops(tsconfig) {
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
    name: "index-loops",
    setup: (build) => build.onLoad({ filter: /\.ts$/ }, ({ path }) => ({ contents: rewrite(path), loader: "ts" })),
  };
}
