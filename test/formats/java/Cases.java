import java.io.*;
import java.lang.reflect.*;
import java.nio.file.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.function.Supplier;

/**
 * The hard corners of Java serialization, each around one text.
 *
 * <p>{@code write DIR TEXT} writes a file for each case. {@code read DIR} prints what Java reads from each file.
 */
public class Cases {
  interface Case {
    void write(ObjectOutputStream out, String text) throws IOException;
  }

  enum Colour {
    RED {},
    GREEN
  }

  record Point(int x, String label) implements Serializable {}

  static class Base implements Serializable {
    byte b = 0x73;
    char c = '流';
    double d = Double.NaN;
    float f = -0f;
    long j = Long.MIN_VALUE;
    short s = -2;
    boolean z = true;
  }

  static class Derived extends Base {
    String text;

    Derived(String text) {
      this.text = text;
    }

    public String toString() {
      return text + b + c + d + f + j + s + z;
    }
  }

  static class Handler implements InvocationHandler, Serializable {
    String text;

    public Object invoke(Object proxy, Method method, Object[] arguments) {
      return text;
    }
  }

  public static class External implements Externalizable {
    Object text;

    public void writeExternal(ObjectOutput out) throws IOException {
      out.write(new byte[3000]);
      out.writeObject(text);
      out.writeInt(7);
    }

    public void readExternal(ObjectInput in) throws IOException, ClassNotFoundException {
      in.readFully(new byte[3000]);
      text = in.readObject() + "/" + in.readInt();
    }

    public String toString() {
      return "" + text;
    }
  }

  /** Its writeObject follows a script: F for the fields, I for an int, T for the text, N for null. */
  abstract static class Scripted implements Serializable {
    String script;
    transient Object text;

    void play(ObjectOutputStream out) throws IOException {
      for (char step : script.toCharArray()) {
        if (step == 'F') out.defaultWriteObject();
        else if (step == 'I') out.writeInt(0x78707870);
        else out.writeObject(step == 'T' ? text : null);
      }
    }

    void replay(ObjectInputStream in) throws IOException, ClassNotFoundException {
      for (char step : script.toCharArray()) {
        if (step == 'F') in.defaultReadObject();
        else if (step == 'I') in.readInt();
        else if (step == 'T') text = in.readObject();
        else in.readObject();
      }
    }

    public String toString() {
      return script + text;
    }
  }

  static class WithObjects extends Scripted {
    Object first = 1, second = "two";

    private void writeObject(ObjectOutputStream out) throws IOException {
      play(out);
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      replay(in);
    }
  }

  static class WithPrimitives extends Scripted {
    long number;
    Object other = "other";

    private void writeObject(ObjectOutputStream out) throws IOException {
      play(out);
    }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      replay(in);
    }
  }

  static class Link implements Serializable {
    Object next;

    public String toString() {
      int depth = 0;
      Object end = this;
      for (; end instanceof Link link; end = link.next) depth++;
      return depth + " " + end;
    }
  }

  static Object scripted(Scripted object, String script, String text) {
    object.script = script;
    object.text = text;
    return object;
  }

  static Map<String, Case> cases() {
    Map<String, Case> all = new TreeMap<>();
    all.put("hierarchy", (out, text) -> out.writeObject(new Derived(text)));
    all.put("record", (out, text) -> out.writeObject(new Point(1, text)));
    all.put("enums", (out, text) -> out.writeObject(List.of("RED", Colour.RED, Colour.GREEN, Colour.RED, text)));
    all.put("classes", (out, text) -> out.writeObject(
        List.of(int.class, Thread.class, String[].class, ObjectStreamClass.lookup(Point.class), text)));
    all.put("arrays", (out, text) -> out.writeObject(
        new Object[] {new int[][] {{1}, {}}, new double[] {1.5}, new boolean[1], new String[] {text, null, text}}));
    all.put("modified-utf8", (out, text) -> out.writeObject(text + "/\0é流\ud83d\ude00\ud800"));
    all.put("long-string", (out, text) -> out.writeObject(text + "/" + "é".repeat(40_000)));
    all.put("string-that-grows-long", (out, text) -> out.writeObject(text + "/" + "x".repeat(65_520)));
    all.put("collections", (out, text) -> out.writeObject(List.of(
        new TreeMap<>(Map.of(1, text)), new ConcurrentHashMap<>(Map.of(2, text)), new LinkedList<>(List.of(text)),
        new java.math.BigDecimal("1.5"), java.time.Duration.ofDays(1), new BitSet(), Locale.UK)));
    all.put("lambda", (out, text) -> out.writeObject((Supplier<String> & Serializable) () -> text));
    all.put("uri", (out, text) -> out.writeObject(new File(text + "/a b").toURI()));
    all.put("proxy", (out, text) -> {
      Handler handler = new Handler();
      handler.text = text;
      Class<?>[] interfaces = {Runnable.class, Serializable.class};
      out.writeObject(Proxy.newProxyInstance(Cases.class.getClassLoader(), interfaces, handler));
    });
    all.put("externalizable", (out, text) -> {
      External external = new External();
      external.text = text;
      out.writeObject(external);
    });
    all.put("cycle", (out, text) -> {
      Object[] ring = {text, null};
      ring[1] = new Object[] {ring};
      out.writeObject(ring);
    });
    all.put("resets", (out, text) -> {
      Point point = new Point(2, text);
      for (int round = 0; round < 3; round++) {
        out.writeObject(point);
        out.writeUnshared(point);
        out.writeObject(point);
        out.reset();
      }
    });
    all.put("flushed-blocks", (out, text) -> {
      for (int size : new int[] {1, 255, 256, 1024, 1025}) {
        out.write(new byte[size]);
        out.flush();
      }
      out.writeObject(text);
    });
    all.put("aborted", (out, text) -> {
      out.writeObject(text);
      try {
        out.writeObject(new Object[] {"written", new Object()});
      } catch (NotSerializableException expected) {
        out.writeObject(text);
      }
    });
    all.put("deep", (out, text) -> {
      Object chain = text;
      for (int depth = 0; depth < 50_000; depth++) {
        Link link = new Link();
        link.next = chain;
        chain = link;
      }
      out.writeObject(chain);
    });
    all.put("nested-stream", (out, text) -> out.writeObject(new byte[][] {serialize(all.get("record"), text)}));
    for (String script : "T IT TI NT NNNT TIN FT FIT IFT TF ITF TFI".split(" ")) {
      all.put("objects-" + script, (out, text) -> out.writeObject(scripted(new WithObjects(), script, text)));
      all.put("primitives-" + script, (out, text) -> {
        List<Object> list = new ArrayList<>(List.of(scripted(new WithPrimitives(), "", text)));
        // Numbers whose first byte looks like each tag.
        for (long tag = 0x6f; tag <= 0x7f; tag++) {
          WithPrimitives object = new WithPrimitives();
          object.number = tag << 56 | 0x0400000005L;
          list.add(scripted(object, script, text));
        }
        out.writeObject(list);
      });
    }
    return all;
  }

  static byte[] serialize(Case each, String text) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
      each.write(out, text);
    }
    return bytes.toByteArray();
  }

  static String describe(byte[] bytes) throws Exception {
    StringBuilder description = new StringBuilder();
    ObjectInputStream in = new ObjectInputStream(new ByteArrayInputStream(bytes));
    while (true) {
      try {
        Object value = in.readObject();
        if (value instanceof Supplier<?> supplier) value = supplier.get();
        if (value instanceof byte[][] nested) value = describe(nested[0]);
        description.append(Arrays.deepToString(new Object[] {value}));
      } catch (OptionalDataException data) {
        in.skipBytes(data.length);
      } catch (EOFException | WriteAbortedException end) {
        return description.toString();
      }
    }
  }

  public static void main(String[] arguments) throws Exception {
    FutureTask<Void> work = new FutureTask<>(() -> {
      for (Map.Entry<String, Case> each : cases().entrySet()) {
        Path file = Path.of(arguments[1], each.getKey());
        if (arguments[0].equals("write")) Files.write(file, serialize(each.getValue(), arguments[2]));
        else System.out.println(each.getKey() + " " + describe(Files.readAllBytes(file)));
      }
      return null;
    });
    // Java itself recurses.
    new Thread(null, work, "deep", 256 << 20).start();
    work.get();
  }
}
