import java.io.File;
import org.apache.kerby.kerberos.kerb.client.KrbClient;

/** kinit -k, for machines without Kerberos tools: FOLDER_OF_KRB5_CONF PRINCIPAL KEYTAB TICKET_CACHE */
public class Kinit {
  public static void main(String[] args) throws Exception {
    KrbClient client = new KrbClient(new File(args[0]));
    client.setAllowUdp(false);
    client.init();
    client.storeTicket(client.requestTgt(args[1], new File(args[2])), new File(args[3]));
  }
}
