import java.io.*;
import org.apache.hadoop.conf.Configuration;
import org.apache.spark.SparkConf;
import org.apache.spark.io.CompressionCodec;
import org.apache.spark.io.CompressionCodec$;

/** Spark's and Hadoop's own readers and writers. Usage: Peer (ACTION INPUT OUTPUT)... */
public class Peer {
  static CompressionCodec codec(String action) {
    return CompressionCodec$.MODULE$.createCodec(new SparkConf(false), action.split(":")[1]);
  }

  static void copy(InputStream from, OutputStream to) throws IOException {
    byte[] buffer = new byte[5000];
    for (int length; (length = from.read(buffer)) >= 0; ) to.write(buffer, 0, length);
    to.close();
  }

  public static void main(String[] args) throws IOException {
    for (int at = 0; at < args.length; at += 3) {
      String action = args[at];
      try (InputStream in = new FileInputStream(args[at + 1]); OutputStream out = new FileOutputStream(args[at + 2])) {
        if (action.startsWith("compress:")) {
          copy(in, codec(action).compressedOutputStream(out));
        } else if (action.startsWith("decompress:")) {
          copy(codec(action).compressedInputStream(in), out);
        } else if (action.equals("xml-to-writable")) {
          Configuration configuration = new Configuration();
          configuration.addResource(in, "job-site.xml");
          configuration.write(new DataOutputStream(out));
        } else {
          Configuration configuration = new Configuration(false);
          configuration.readFields(new DataInputStream(in));
          configuration.writeXml(out);
        }
      }
    }
  }
}
