// Every running fixture through each compiler's own preprocessor.
import { preprocessed, testFixtures, wrapped } from "../support/fixture-builds";
import { CLANG } from "../support/tools";

for (const compiler of ["gcc", CLANG]) {
  testFixtures(`after --preprocess with ${compiler}`, preprocessed(compiler));
  testFixtures(`through the wrapper with ${compiler}`, wrapped(compiler));
}
